// Installs and builds whatever a checkout lacks. It runs before anything is installed, so it uses Node alone.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const at = (...parts) => join(root, ...parts);
const modified = (file) => (existsSync(at(file)) ? statSync(at(file)).mtimeMs : 0);

function run(command, args) {
  // Standard output is kept for results, so the tools write to standard error.
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function lacksPackages() {
  const { packages } = JSON.parse(readFileSync(at('package-lock.json'), 'utf8'));
  return Object.entries(packages).some(([path, { version, optional }]) => {
    if (path === '' || optional) return false;
    const manifest = at(path, 'package.json');
    return !existsSync(manifest) || JSON.parse(readFileSync(manifest, 'utf8')).version !== version;
  });
}

if (!process.argv.includes('--installed') && lacksPackages()) {
  console.error('Installing dependencies...');
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--prefer-offline']);
}

// Release 0.1 documented these by their paths in dist/tools/bench. Each runs `bonsai bench NAME`.
const BENCH_SCRIPTS =
  'soak crio-plan crio-sim plan-relay plan-tunnels relay-abilene trees-plans trees-table two-step-scale'.split(' ');

const sources = ['protocol', 'rib', 'fib', 'daemon', 'tools']
  .flatMap((folder) => readdirSync(at(folder), { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => statSync(at(file)).isFile());
const isStale = (stamp) => [...sources, 'tsconfig.json'].some((file) => modified(file) > modified(stamp));

/** It only strips the types, which `npm run lint` checks. */
async function compile(file) {
  const { transformSync } = await import('rolldown/utils');
  const options = { tsconfig: false, typescript: { onlyRemoveTypeImports: true } };
  const { code, errors } = transformSync(file, readFileSync(at(file), 'utf8'), options);
  if (errors.length > 0) {
    console.error(errors.map(({ message }) => message).join('\n'));
    process.exit(1);
  }
  mkdirSync(dirname(at('dist', file)), { recursive: true });
  writeFileSync(at('dist', file.replace(/ts$/, 'js')), code);
}

const stamp = join('dist', '.built');
if (process.argv.includes('--force') || isStale(stamp)) {
  console.error('Building...');
  rmSync(at('dist'), { recursive: true, force: true });
  for (const file of sources.filter((name) => name.endsWith('.ts'))) await compile(file);
  for (const file of sources.filter((name) => !/\.[jt]s$/.test(name))) cpSync(at(file), at('dist', file));
  for (const name of BENCH_SCRIPTS) {
    const script = `process.argv.splice(2, 0, 'bench', '${name}');\nawait import('../../bundle/bonsai.js');\n`;
    writeFileSync(at('dist', 'tools', 'bench', `${name}.js`), script);
  }
  run(process.execPath, [at('tools', 'bundle.js')]);
  writeFileSync(at(stamp), '');
}

// The build may have been another Node.js's.
const { BYTECODE_FOLDER } = await import('../dist/tools/base/chunks.js');
if (!existsSync(BYTECODE_FOLDER)) run(process.execPath, [at('tools', 'bytecode.js')]);

const typesStamp = join('dist', '.declared');
if (!process.argv.includes('--no-types') && isStale(typesStamp)) {
  console.error('Writing the declarations...');
  run(process.execPath, [at('node_modules', 'typescript', 'bin', 'tsc'), '--noCheck', '--emitDeclarationOnly']);
  writeFileSync(at(typesStamp), '');
}
