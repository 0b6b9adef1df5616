/** Labs in network namespaces. A node is a router, such as `pe1`, or a site, named VPN-PE, such as `red-pe1`. */
import { spawnSync } from 'node:child_process';
import { expect, onTestFinished, type TestContext } from 'vitest';
import { run as runChecked } from '../../daemon/host/programs.js';
import type { Lab } from '../../tools/lab/engine/lab.js';
import { traceroute as trace } from '../../tools/lab/runtimes/real-packets/traceroute.js';
import { createLab, type LabOptions } from '../../tools/lab/runtimes/runtimes.js';
import type { Scenario } from '../../tools/scenario/scenario.js';
import { need, needProgram } from './needs.js';
import { start } from './processes.js';

export function needNamespaces(context: Pick<TestContext, 'skip'>): void {
  for (const program of ['ip', 'nft', 'ping', 'traceroute', 'unshare']) needProgram(context, program);
  const user = process.getuid?.() === 0 ? [] : ['--user', '--map-root-user'];
  need(context, spawnSync('unshare', [...user, '--net', 'true']).status === 0, 'needs network namespaces');
}

/** A lab that has started and verified. It is closed when the test ends. Its routers run from `dist`. */
export async function netnsLab(context: Pick<TestContext, 'skip'>, scenario: Scenario, options: LabOptions = {}) {
  needNamespaces(context);
  const lab = await createLab(scenario, { ...options, runtime: 'netns' });
  onTestFinished(() => lab.close());
  expect((await lab.start()).failures.map(({ text }) => text)).toEqual([]);
  return lab;
}

function commandOn(lab: Lab, node: string, command: string[]): string[] {
  if (!lab.runtime.packets) throw new Error('this lab has no real packets');
  return lab.runtime.packets.command(node, command);
}

/** Returns what the command printed. Throws if it failed. */
export function runOn(lab: Lab, node: string, ...command: string[]): Promise<string> {
  return runChecked(commandOn(lab, node, command));
}

/** For a command that goes on. It is ended with the test. */
export function startOn(lab: Lab, node: string, ...command: string[]) {
  const [program, ...args] = commandOn(lab, node, command);
  return start(program, args);
}

/** The names of the PEs that answer, in order. The last hop, which is the address itself, is left out. */
export async function traceroute(lab: Lab, site: string, address: string): Promise<string[]> {
  const hops = await trace(lab, site, address);
  expect(hops.at(-1)?.address).toBe(address);
  return hops.slice(0, -1).map((hop) => hop.router ?? hop.address ?? '*');
}

/** Pings every 10 ms, from the first answer until `stop`. That waits for ten more answers, so none is lost by being late. */
export async function keepPinging(lab: Lab, site: string, address: string) {
  const ping = startOn(lab, site, 'ping', '-n', '-i', '0.01', address);
  const answered = () =>
    new Set([...ping.output().matchAll(/bytes from .*icmp_seq=(\d+) /g)].map(([, seq]) => Number(seq)));
  await expect.poll(() => answered().size).toBeGreaterThan(0);
  return {
    async stop(): Promise<{ sent: number; lost: number }> {
      const before = answered().size;
      await expect.poll(() => answered().size).toBeGreaterThan(before + 10);
      ping.child.kill('SIGINT');
      await ping.ended;
      const sent = Math.max(...answered());
      return { sent, lost: sent - answered().size };
    },
  };
}

/** Sends UDP datagrams with `bytes` of payload, each to a port of its own from 10000 to 19999, so that each is a flow. */
export async function sendFlows(lab: Lab, site: string, address: string, flows: number, bytes = 100): Promise<void> {
  const script = `
    const [address, flows, bytes] = process.argv.slice(1);
    const socket = require('dgram').createSocket(address.includes(':') ? 'udp6' : 'udp4').bind(9000);
    const payload = Buffer.alloc(Number(bytes));
    (async () => {
      for (let flow = 0; flow < flows; flow++) {
        await new Promise((sent) => socket.send(payload, 10000 + (flow % 10000), address, sent));
        // The queue of a link whose neighbour is still being resolved holds only a few.
        if (flow < 100) await new Promise((waited) => setTimeout(waited, 1));
      }
      socket.close();
    })();`;
  await runOn(lab, site, process.execPath, '-e', script, address, String(flows), String(bytes));
}

/** What a node has sent so far, on all its links to another. */
export async function linkCounters(lab: Lab, from: string, to: string): Promise<{ bytes: number; packets: number }> {
  const ports = lab.runtime.packets?.layout.get(from).ports.filter(({ far }) => far.node.name === to) ?? [];
  expect(ports.length, `links from ${from} to ${to}`).toBeGreaterThan(0);
  const links = JSON.parse(await runOn(lab, from, 'ip', '-json', '-statistics', 'link', 'show'));
  const sent = ports.map(({ device }) => links.find(({ ifname }) => ifname === device).stats64.tx);
  const total = (key: string) => sent.reduce((sum, counters) => sum + counters[key], 0);
  return { bytes: total('bytes'), packets: total('packets') };
}
