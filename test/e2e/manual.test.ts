/** The README and the tutorial, followed as a new user would, with the package installed outside the checkout. */
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { needLoopbackRange, needProgram } from '../support/needs.js';
import { needNamespaces } from '../support/netns.js';
import { run, temporaryFolder } from '../support/processes.js';

const root = fileURLToPath(new URL('../..', import.meta.url));
const read = (page) => readFileSync(join(root, page), 'utf8');
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map((match) => match[1]);

const { version, dependencies, optionalDependencies, bin, files } = JSON.parse(read('package.json'));
let modules: string;

// What `npm pack` ships, beside the dependencies that it declares and no others.
beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'bonsai-test-'));
  modules = join(folder, 'node_modules');
  const target = join(modules, 'bonsai-bgp');
  for (const file of ['package.json', ...files]) cpSync(join(root, file), join(target, file), { recursive: true });
  for (const name of Object.keys({ ...dependencies, ...optionalDependencies })) {
    mkdirSync(dirname(join(modules, name)), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), join(modules, name));
  }
  return () => rmSync(folder, { recursive: true });
});

/** A new folder that has the package. */
async function installed() {
  const folder = temporaryFolder();
  const target = join(modules, 'bonsai-bgp');
  symlinkSync(modules, join(folder, 'node_modules'));
  mkdirSync(join(folder, 'bin'));
  symlinkSync(join(target, bin.bonsai), join(folder, 'bin', 'bonsai'));
  cpSync(join(target, 'examples'), join(folder, 'examples'), { recursive: true });
  const env = {
    ...process.env,
    PATH: `${join(folder, 'bin')}:${process.env.PATH}`,
    TMPDIR: folder,
    XDG_RUNTIME_DIR: folder,
  };
  const shell = async (line) => {
    const { status, stdout, stderr } = await run('sh', ['-c', line], { cwd: folder, env });
    expect(status, `${line}\n${stdout}${stderr}`).toBe(0);
    return stdout;
  };
  onTestFinished(() => shell('bonsai lab down --all'));
  expect(await shell('bonsai --version')).toBe(`${version}\n`);
  return { folder, shell };
}

function commandsOf(page) {
  const lines = blocks(page, 'sh').flatMap((block) => block.trim().split('\n'));
  return lines.filter((line) => line.startsWith('bonsai') && !line.includes('.clab.yml'));
}

test('every command of the README and the tutorial works', async (context) => {
  await needLoopbackRange(context);
  needNamespaces(context);
  for (const program of ['ping', 'traceroute']) needProgram(context, program);
  const { folder, shell } = await installed();
  writeFileSync(join(folder, 'mine.yaml'), blocks('docs/tasks/tutorial.md', 'yaml')[0]);
  let output = '';
  for (const line of [...commandsOf('README.md'), ...commandsOf('docs/tasks/tutorial.md')]) output += await shell(line);
  expect(output).toContain('it is left to the hub 198.18.0.1');
  expect(output).toContain('pe2 [red 0.0.0.0/0] > pe3 [red 10.4.0.0/24] > pe4');
  for (const file of ['abilene.html', 'mine.html', 'clab/mine.clab.yml'])
    expect(existsSync(join(folder, file))).toBe(true);
});

test("the library's entry points work as its page shows", async () => {
  const { folder, shell } = await installed();
  const more = `
    import { ApiClient } from 'bonsai-bgp/client';
    import { Ipv4Trie } from 'bonsai-bgp/fib';
    import { planCrio, planRelay, planTrees, planTunnels } from 'bonsai-bgp/plan';
    import { encodeUpdates, FAMILIES, parsePrefix } from 'bonsai-bgp/protocol';
    import { fullTables } from 'bonsai-bgp/rib';
    console.log(encodeUpdates(FAMILIES.ipv4, [{ prefix: parsePrefix('10.1.0.0/16') }]).toString('hex', 16));`;
  writeFileSync(join(folder, 'try.mjs'), blocks('docs/reference/library.md', 'js')[0] + more);
  expect(await shell('node try.mjs')).toMatch(/true \[ 'pe2', 'pe3', 'pe5' \]\n001a020003100a010000\n/);
});

test("the library's second example plans tunnels from a topology and its demands", async () => {
  const { folder, shell } = await installed();
  const edges = ['0 1', '1 0', '1 2', '2 1', '0 2', '2 0'].map((ends, at) => `e${at} ${ends} 1 10000 1000`);
  const graph = ['NODES 3', 'label x y', 'a 0 0', 'b 0 0', 'c 0 0', '', 'EDGES 6', 'label src dest weight bw delay'];
  writeFileSync(join(folder, 'Geant2012.graph'), [...graph, ...edges, ''].join('\n'));
  writeFileSync(join(folder, 'Geant2012.0000.demands'), 'DEMANDS 1\nlabel src dest bw\nd0 0 2 12000\n');
  // 12 Mbit/s do not fit the direct link of 10, so some must go by b.
  const script = `${blocks('docs/reference/library.md', 'js')[1]}console.log(plan.tunnels.length > 0);`;
  writeFileSync(join(folder, 'try.mjs'), script);
  expect(await shell('node try.mjs')).toBe('true\n');
});

test("the starter plugin passes its own test, and the manual's plugin runs in its lab", async () => {
  const { folder, shell } = await installed();
  expect(await shell('bonsai init plugin && cd my-plugin && node --test')).toMatch(/pass 1\n/);
  writeFileSync(join(folder, 'my-plugin', 'plugin.js'), blocks('docs/tasks/plugins.md', 'js')[0]);
  const { verified, routers } = JSON.parse(await shell('bonsai lab run my-plugin/lab.yaml --fibs --json'));
  expect(verified).toBe(true);
  expect(routers.pe2.fibs.red).toContainEqual(expect.objectContaining({ prefix: '10.1.0.0/24', via: ['pe3'] }));
});

const pages = [
  'README.md',
  ...readdirSync(join(root, 'docs'), { recursive: true }).map((page) => `docs/${page}`),
].filter((page) => page.endsWith('.md'));

test('the manual has no example of the library that these tests, or those beside FRR, do not run', () => {
  const counts = pages.map((page) => [page, blocks(page, '(?:js|ts)').length]).filter(([, count]) => count);
  expect(Object.fromEntries(counts)).toEqual({
    'docs/reference/library.md': 2,
    'docs/tasks/plugins.md': 1,
    'docs/tasks/scripted-peer.md': 1,
  });
});

test('every source file and test that the manual names exists', () => {
  const named = pages.flatMap((page) =>
    [...read(page).matchAll(/`((?!nodes)[\w-]+\/[\w/.-]+\.(?:ts|js|sh|proto))`/g)].map(([, file]) => file),
  );
  expect(named.length).toBeGreaterThan(50);
  expect(named.filter((file) => !['.', 'test'].some((folder) => existsSync(join(root, folder, file))))).toEqual([]);
});

test('every link in the manual leads somewhere', () => {
  const anchors = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(join(root, target)) && (!anchor || anchors(target).includes(anchor)) ? [] : `${page} ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
