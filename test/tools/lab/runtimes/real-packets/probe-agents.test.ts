import { expect, onTestFinished, test } from 'vitest';
import { ProbeAgents } from '../../../../../tools/lab/runtimes/real-packets/probe-agents.js';

/** Stands for a site that probes itself, whose socket holds ten packets. Nothing reaches the address `nowhere`. */
const SMALL_SOCKET = `
  const held = [];
  readline.createInterface(process.stdin).on('line', (line) => {
    const { site, send = [], firstId, collect } = JSON.parse(line);
    send.forEach((address, at) => address !== 'nowhere' && held.length < 10 && held.push([site, firstId + at]));
    console.log(JSON.stringify({ sentMs: [], arrived: collect ? held.splice(0) : [] }));
  });`;

test('probes that overflow a socket many times over all arrive, and only the black hole stays missing', async () => {
  const sender = { name: 'site', index: 1 };
  const agents = new ProbeAgents(() => [process.execPath, '-e', SMALL_SOCKET]);
  onTestFinished(() => agents.close());
  await agents.listen([sender]);
  const addresses = ['nowhere', ...Array.from({ length: 95 }, (_, host) => `10.0.0.${host}`)];
  const isMissing = ({ arrivals }) => arrivals.length === 0;
  const probes = await agents.probe(
    addresses.map((address) => ({ sender, address })),
    isMissing,
  );
  expect(probes.filter(isMissing).map(({ address }) => address)).toEqual(['nowhere']);
});
