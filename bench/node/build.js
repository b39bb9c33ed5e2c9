// Compiles the shipped prompt ahead of time, then bundles and minifies: `node build.js OUTFILE`.

import { readFileSync } from "node:fs";
import { argv } from "node:process";
import { build } from "esbuild";
import nunjucks from "nunjucks";

const compile = (path) =>
  nunjucks.precompileString(readFileSync(path, "utf8"), {
    name: "prompt",
    wrapper: ([{ template }]) => `export default (function () { ${template} })();`,
  });

await build({
  entryPoints: ["runtime.ts"],
  outfile: argv[2],
  bundle: true,
  minify: true,
  platform: "node",
  target: "node20",
  format: "esm",
  mainFields: ["module", "main"],
  alias: { nunjucks: "nunjucks/browser/nunjucks-slim.js" },
  banner: { js: "import{createRequire as R}from'node:module';const require=R(import.meta.url);" },
  plugins: [
    {
      name: "prompt",
      setup: (bundler) => bundler.onLoad({ filter: /\.md$/ }, ({ path }) => ({ contents: compile(path) })),
    },
  ],
});
