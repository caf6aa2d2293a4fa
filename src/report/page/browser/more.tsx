/** All that comes after the story, folded away until it is asked for. */
import { changeView, useView } from "./address.ts";
import { type Topic, TOPICS } from "./topics.tsx";

export function More() {
  const open = useView("open").split(",").filter(Boolean);
  const toggle = (id: string) => {
    const others = open.filter((each) => each !== id);
    changeView({ open: (open.includes(id) ? others : [...others, id]).join(",") });
  };
  return TOPICS.map((topic) => <Fold topic={topic} isOpen={open.includes(topic.id)} toggle={() => toggle(topic.id)} />);
}

function Fold({ topic: { id, title, parts }, isOpen, toggle }: { topic: Topic; isOpen: boolean; toggle: () => void }) {
  return (
    <details
      id={id}
      class="fold"
      open={isOpen}
      onToggle={({ currentTarget }) => currentTarget.open !== isOpen && toggle()}
    >
      <summary>{title}</summary>
      {isOpen && <section>{parts}</section>}
    </details>
  );
}
