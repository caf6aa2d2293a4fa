// `bench start` through the library. Its arguments are the corpus, and the settings as JSON.
import { TranslationAgent } from "../../../dist/client/index.js";

const [corpus, config] = process.argv.slice(2);
console.log(JSON.stringify(await new TranslationAgent(JSON.parse(config)).translateAll([corpus])));
