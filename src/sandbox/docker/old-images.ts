/** Which of our images `bench clean` may remove. */
import type Docker from "dockerode";
import type { Removable } from "../../store/machine-cache.ts";
import { imageName } from "./image.ts";

/** Podman puts a registry before the name. Any other ending than a processor's, such as `-keep`, is the user's. */
const OUR_TAG =
  /^(?:localhost\/|docker\.io\/library\/)?(oxbench(?:-layer|-base)?:[0-9a-f]{12})(?:-(?:arm64|ppc64le|riscv64|s390x))?$/;

interface Image {
  id: string;
  tags: string[];
  /** With all the images below it. */
  bytes: number;
  layers: string[];
}

/**
 * In an order in which they can be removed. A sandbox image stays if it is this version's, unless `all` is set, or if
 * a container rests on it. Its base and its layers stay with it.
 */
export async function findOldImages(docker: Docker, { all }: { all: boolean }): Promise<Removable[]> {
  const [images, containers] = await Promise.all([listImages(docker), docker.listContainers({ all: true })]);
  const current = all ? undefined : await imageName();
  const inUse = images.filter(({ id }) => containers.some(({ ImageID }) => ImageID === id));
  const ours = images.filter(({ tags }) => tags.length > 0 && tags.every((tag) => OUR_TAG.test(tag)));
  const kept = images.filter((image) => {
    const names = image.tags.map((tag) => OUR_TAG.exec(tag)?.[1] ?? "");
    if (!names.some((name) => name.startsWith("oxbench:"))) return false;
    return names.some((name) => name === current) || inUse.some((used) => isBuiltOn(used, image));
  });

  const isNeeded = (image: Image) =>
    kept.some((other) => isBuiltOn(image, other)) || [...kept, ...inUse].some((other) => isBuiltOn(other, image));
  const old = ours.filter((image) => !isNeeded(image)).sort((a, b) => b.layers.length - a.layers.length);
  return old.map((image) => {
    const below = images.filter((other) => other.layers.length < image.layers.length && isBuiltOn(image, other));
    return {
      name: `image ${image.tags.join(", ")}`,
      bytes: Math.max(0, image.bytes - Math.max(0, ...below.map(({ bytes }) => bytes))),
      async remove() {
        // Not by force, so the engine refuses if a container has started meanwhile.
        for (const tag of image.tags) await docker.getImage(tag).remove();
      },
    };
  });
}

async function listImages(docker: Docker): Promise<Image[]> {
  const listed = await docker.listImages();
  const inspecting = listed.map(async ({ Id, RepoTags, Size }) => {
    const { RootFS } = await docker.getImage(Id).inspect();
    return { id: Id, tags: RepoTags ?? [], bytes: Size, layers: RootFS.Layers ?? [] };
  });
  return Promise.all(inspecting);
}

/** Also true of an image and itself. */
function isBuiltOn(image: Image, base: Image): boolean {
  return base.layers.length > 0 && base.layers.every((layer, index) => image.layers[index] === layer);
}
