// Does the work of `tsc --noEmit` and of `eslint .` on the same programs, so that each type is worked out once.
import { fileURLToPath } from "node:url";
import { ESLint } from "eslint";
import ts from "typescript";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const HOST = { getCanonicalFileName: (name) => name, getCurrentDirectory: process.cwd, getNewLine: () => "\n" };

function loadProgram(configFile) {
  const onUnRecoverableConfigFileDiagnostic = (problem) => {
    throw new Error(ts.formatDiagnostic(problem, HOST));
  };
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic };
  const config = ts.getParsedCommandLineOfConfigFile(`${process.cwd()}/${configFile}`, { noEmit: true }, host);
  const { fileNames: rootNames, options, errors: configFileParsingDiagnostics } = config;
  return ts.createProgram({ rootNames, options, configFileParsingDiagnostics });
}

const programs = ["tsconfig.check.json", "src/report/page/browser/tsconfig.json"].map(loadProgram);
const typeErrors = programs.flatMap((program) => ts.getPreEmitDiagnostics(program));
process.stdout.write(ts.formatDiagnostics(typeErrors, HOST));

const languageOptions = { parserOptions: { projectService: false, programs } };
const eslint = new ESLint({ overrideConfig: { files: ["src/**/*.{ts,tsx}"], languageOptions } });
const results = await eslint.lintFiles(["."]);
process.stdout.write(await (await eslint.loadFormatter()).format(results));

if (typeErrors.length > 0 || results.some(({ errorCount }) => errorCount > 0)) process.exitCode = 1;
