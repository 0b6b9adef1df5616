/** Routers started by hand, in namespaces that the test wires up itself. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { ApiClient } from '../../../daemon/api/client.js';
import { attempt, run } from '../../../daemon/host/programs.js';
import { BONSAI_COMMAND } from '../../../tools/base/package.js';
import { Namespaces } from '../../../tools/lab/runtimes/netns/namespaces.js';
import { needNamespaces } from '../../support/netns.js';
import { start, temporaryFolder } from '../../support/processes.js';

export const base = { router: { id: '192.0.2.1', as: 65000 }, dataplane: 'linux' };
export const vrf = (label: number, rest = {}) => ({ rd: `65000:${label}`, label, ...rest });
export const discard = (...prefixes: string[]) => prefixes.map((prefix) => ({ prefix, discard: true }));

export async function bench(context: Pick<TestContext, 'skip'>, ...names: string[]) {
  needNamespaces(context);
  const namespaces = new Namespaces();
  onTestFinished(() => namespaces.close());
  await namespaces.ready();
  await namespaces.ip(names.map((name) => `netns add ${name}`));
  const sh = (name: string, script: string) => run([...namespaces.inside(name), 'sh', '-ec', script]);
  for (const name of names) await sh(name, 'ip link set lo up');

  /** Starts it, and does not wait. */
  function launch(name: string, config: object, wrapper: string[] = []) {
    const folder = temporaryFolder();
    const [file, address] = [join(folder, 'router.yaml'), `unix:${folder}/api.sock`];
    const write = (next: object) => writeFileSync(file, JSON.stringify({ ...next, api: { listen: address } }));
    write(config);
    const [program, ...args] = [...namespaces.inside(name), ...wrapper, process.execPath, BONSAI_COMMAND, 'run', file];
    const api = new ApiClient(address);
    onTestFinished(() => api.close());
    const settle = () => expect.poll(async () => (await api.call('getSummary', {})).busy).toBe(false);
    const apply = async (next: object) => {
      write(next);
      await api.call('apply', {});
      await settle();
    };
    return { ...start(program, args), address, api, settle, apply };
  }

  return {
    sh,
    launch,
    async add(name: string) {
      await namespaces.ip([`netns add ${name}`]);
      await sh(name, 'ip link set lo up');
      return name;
    },
    start(name: string, ...command: string[]) {
      const [program, ...args] = [...namespaces.inside(name), ...command];
      return start(program, args);
    },
    cable: (a: string, aDevice: string, b: string, bDevice: string) =>
      namespaces.ip([`link add name ${aDevice} netns ${a} type veth peer name ${bDevice} netns ${b}`]),
    pings: async (name: string, ...args: string[]) =>
      (await attempt([...namespaces.inside(name), 'ping', '-c', '1', '-W', '0.5', ...args])).status === 0,
    async router(name: string, config: object) {
      const router = launch(name, config);
      await expect.poll(() => router.child.exitCode !== null || router.output().includes('"running"')).toBe(true);
      expect(router.child.exitCode, router.output()).toBe(null);
      return router;
    },
  };
}
