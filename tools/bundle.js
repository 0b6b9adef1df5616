// Joins the compiled command and library, with the packages that they import, into dist/bundle. Finding and loading
// 600 files took half of a router's start. tools/base/chunks.ts loads the result.
// The files of `dist` stay for threads, helper programs, types and tests.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const folder = join(dist, 'bundle');
const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** One bundle for both, so that a plugin which imports the library meets the classes that the command runs. */
const input = { bonsai: join(dist, 'tools', 'cli', 'main.js'), 'job-thread': join(dist, 'tools', 'jobs', 'thread.js') };
for (const [name, target] of Object.entries(exports))
  if (target.node) input[name.slice('./'.length)] = join(root, target.default);

/** The source requires it only when it is needed, so it is a chunk of its own. */
input.protobufjs = 'protobufjs';

const inChunks = {
  name: 'in-chunks',
  transform: {
    filter: { code: 'import.meta.url' },
    handler(code, file) {
      const path = relative(folder, file).replaceAll(sep, '/');
      return (
        code
          .replaceAll("createRequire(import.meta.url)('protobufjs')", "__loader.load('protobufjs.cjs').default")
          // A module still finds the files that lie beside it in `dist`.
          .replaceAll('import.meta.url', `new URL(${JSON.stringify(path)}, __loader.folderUrl).href`)
      );
    },
  },
  // What is still an `import()` names no chunk, and a script cannot do it by itself.
  renderChunk: (code) => code.replaceAll(/\bawait import\(/g, 'await __loader.import('),
};

rmSync(folder, { recursive: true, force: true });
const { output } = await build({
  input,
  cwd: root,
  platform: 'node',
  // linkedom draws with the first if it is there. The second is for the module hooks, which run from the plain files.
  // gRPC needs the third only for services that we do not offer.
  external: ['canvas', 'sucrase', '@grpc/proto-loader'],
  plugins: [inChunks],
  output: {
    dir: folder,
    format: 'cjs',
    exports: 'named',
    strict: true,
    postBanner: '(function (exports, require, __loader, __dirname) {',
    postFooter: '})',
    // One other character would double the memory that a chunk's text takes.
    charset: 'ascii',
    entryFileNames: '[name].cjs',
    chunkFileNames: '[name]-[hash].cjs',
    keepNames: true,
    comments: false,
  },
});

for (const { name, fileName, exports } of output.filter(({ isEntry, name }) => isEntry && name !== 'protobufjs')) {
  const load = `${exports.length > 0 ? `export const { ${exports.join(', ')} } = ` : ''}loadChunk('${fileName}');`;
  writeFileSync(join(folder, `${name}.js`), `import { loadChunk } from '../tools/base/chunks.js';\n${load}\n`);
}
await import('./bytecode.js');

const files = output.flatMap((chunk) => chunk.moduleIds ?? []);
const packages = new Set(files.flatMap((file) => /.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? []));
const notices = [...packages].sort().flatMap((path) => {
  const { name, version, license } = JSON.parse(readFileSync(join(path, 'package.json'), 'utf8'));
  const texts = readdirSync(path).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`== ${name} ${version} (${license})`, ...texts.map((file) => readFileSync(join(path, file), 'utf8'))];
});
writeFileSync(join(folder, 'LICENSES.txt'), notices.join('\n\n'));
