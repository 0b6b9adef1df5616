/**
 * Loads the chunks of `dist/bundle`, from bytecode that the build has kept. Compiling them took half of a router's start.
 * They are CommonJS, because Node 20 takes bytecode only for a script. Without bytecode that fits, V8 compiles as usual.
 */
import { createRequire } from 'node:module';
import type { Script } from 'node:vm';

const folderUrl = new URL('../../bundle/', import.meta.url);
const require = createRequire(folderUrl);
// An `import` would also load everything that these modules load only on demand.
const fs: typeof import('node:fs') = require('node:fs');
const vm: typeof import('node:vm') = require('node:vm');
const url: typeof import('node:url') = require('node:url');

export const BUNDLE_FOLDER = url.fileURLToPath(folderUrl);
/** V8 checks only its own version and flags, and two builds of one Node.js may differ in more. */
export const BYTECODE_FOLDER = `${BUNDLE_FOLDER}bytecode-${process.version}-${fs.statSync(process.execPath).size}`;

const loaded = new Map<string, object>();

export function compileChunk(name: string, cachedData?: Buffer): Script {
  const filename = BUNDLE_FOLDER + name;
  return new vm.Script(fs.readFileSync(filename, 'utf8'), { filename, cachedData });
}

function bytecodeOf(name: string): Buffer | undefined {
  try {
    return fs.readFileSync(`${BYTECODE_FOLDER}/${name}`);
  } catch {
    return undefined;
  }
}

/** Node's own modules that are dear to load, and that many runs never use. */
const ON_DEMAND = /^node:(child_process|crypto|dgram|readline|tls|v8|worker_threads|zlib)$/;

function onDemand(id: string): object {
  let module: Record<PropertyKey, unknown> | undefined;
  const get = (_: object, key: PropertyKey): unknown => {
    module ??= require(id);
    return module?.[key];
  };
  return new Proxy({}, { get });
}

function requireInChunk(id: string): unknown {
  if (id.startsWith('./')) return loadChunk(id.slice('./'.length));
  return ON_DEMAND.test(id) ? onDemand(id) : require(id);
}

/** For the code that `tools/bundle.js` rewrites. */
const loader = { folderUrl, load: loadChunk, import: (specifier: string): Promise<unknown> => import(specifier) };

/** Returns its exports. */
export function loadChunk(name: string): object {
  let exports = loaded.get(name);
  if (exports) return exports;
  const getters = {};
  const body = compileChunk(name, bytecodeOf(name)).runInThisContext();
  body(getters, requireInChunk, loader, BUNDLE_FOLDER);
  // V8 reads plain values much faster than a dictionary of getters, and no module assigns to an export later.
  exports = { ...getters };
  loaded.set(name, exports);
  return exports;
}
