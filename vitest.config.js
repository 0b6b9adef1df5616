import { dirname, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, parseCLI } from 'vitest/node';

const root = fileURLToPath(new URL('.', import.meta.url));

/** Tests import the source, and get what was built from it: Node runs that about twice as fast as Vitest's own loader. */
const builtCode = {
  name: 'built-code',
  enforce: 'pre',
  resolveId(source, importer = root) {
    const path = relative(root, resolve(dirname(importer), source));
    const isOurs = /^(protocol|rib|fib|daemon|tools)\/.*\.[jt]s$/.test(path);
    return isOurs ? resolve(root, 'dist', path.replace(/ts$/, 'js')) : undefined;
  },
};

/** They take minutes together, so they run only when a path is given. `npm test -- test/` runs every test. */
const LONG = [
  'test/mpls/*',
  'test/interop/plugins.test.ts',
  'test/daemon/distributions/plugin/examples.test.ts',
  'test/daemon/dataplane/kept-state.test.ts',
  'test/e2e/{sites-netns,operating}.test.ts',
  'test/interop/{bfd,evpn,like-frr,links,restart,session-kinds}.test.ts',
  'test/tools/lab/runtimes/containers/deployed.test.ts',
  'test/tools/lab/model/sites.test.ts',
  'test/tools/lab/verify/views.test.ts',
  'test/tools/plan/in-the-lab.test.ts',
  'test/tools/{cli/sweep,reproduce/papers}.test.ts',
  'test/compatibility/{shapes,release-2}.test.ts',
  'test/tools/lab/runtimes/{sim/timing,local/router-process}.test.ts',
  'test/daemon/distributions/plugin/sandbox.test.ts',
  'test/e2e/api-clients.test.ts',
  'test/interop/{bmp,differential}.test.ts',
  'test/daemon/distributions/bgp/random-updates.test.ts',
  'test/tools/bench/{calibration,studies}.test.ts',
  'test/tools/import/{faults,import}.test.ts',
  'test/tools/{plan/change/change,lab/verify/replay}.test.ts',
];

/**
 * The files that take longest start first, so that none is left running alone at the end. In each row, one that waits on
 * real timers or on other processes stands beside one that computes, so that the cores stay full.
 */
const FIRST = [
  ['real-packets/packets', 'chaos/chaos'],
  ['e2e/sites-netns', 'interop/send-hold', 'e2e/lab'],
  ['dataplane/linux', 'e2e/manual'],
  ['real-packets/vendors', 'interop/recordings'],
  ['control/live-lab', 'scenario/internet', 'formats/real-mrt'],
  ['real-packets/underlay', 'model/designs'],
  ['e2e/crio-netns', 'tunnels/plan'],
  ['e2e/tunnels-netns', 'relay/exact'],
  ['interop/capabilities', 'trees/methods'],
  ['e2e/process', 'document/file-limits'],
  ['e2e/daemon', 'report/lab-report'],
  ['interop/vpn', 'fib/tries'],
  ['interop/sessions', 'crio/planner'],
  ['bridges/bridges', 'compatibility/shapes'],
  ['interop/', 'lab/model/'],
  ['e2e/', 'tools/formats/'],
  ['lab/runtimes/', 'tools/plan/'],
  ['bench/bench', 'configs/plugins'],
  ['lab/control/', 'tools/cli/'],
].flat();

class LongestFirst extends BaseSequencer {
  async sort(files) {
    const rank = ({ moduleId }) => [...FIRST, ''].findIndex((part) => moduleId.includes(part));
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}

/** A worker collects its garbage less often, and inlines less. Node 20 would also optimise much code that runs only briefly. */
const CHEAPER_V8 = [
  '--min-semi-space-size=48',
  '--max-semi-space-size=48',
  '--max-inlined-bytecode-size-cumulative=150',
  ...(process.versions.node.startsWith('20.') ? ['--interrupt-budget=300000'] : []),
];

const pathIsGiven = parseCLI(['vitest', ...process.argv.slice(2)], { allowUnknownOptions: true }).filter.length > 0;

export default defineConfig({
  plugins: [builtCode],
  test: {
    include: ['test/**/*.test.ts'],
    exclude: pathIsGiven ? [] : LONG,
    globalSetup: 'test/support/build.ts',
    setupFiles: 'test/support/declarations.ts',
    sequence: { sequencer: LongestFirst },
    server: { deps: { external: [/\/dist\//] } },
    // The cores are full already, and V8's four helper threads in every process would only contend for them.
    execArgv: ['--v8-pool-size=1', ...CHEAPER_V8],
    // Where more certificates are named, every Node.js process parses them, which doubles its start.
    env: { NODE_OPTIONS: '--v8-pool-size=1', NODE_EXTRA_CA_CERTS: '' },
    // A worker loads and compiles the product once, for all its files.
    isolate: false,
    restoreMocks: true,
    // Many tests wait on other processes, the long ones most, so there are more workers than cores. Each compiles the product again.
    maxWorkers: pathIsGiven ? 4 : 3,
    // Tests wait on conditions; these limits only end a test that would otherwise hang.
    testTimeout: 300_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 50 } },
  },
});
