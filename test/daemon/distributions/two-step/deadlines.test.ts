import { expect, test, vi } from 'vitest';
import { Deadlines } from '../../../../daemon/distributions/two-step/deadlines.js';
import { SimNetwork } from '../../../../tools/lab/runtimes/sim/host.js';

function start() {
  const net = new SimNetwork(1);
  const host = net.addHost('10.0.0.1');
  const startMs = host.now();
  const passed = [];
  const deadlines = new Deadlines(host, (key) => passed.push([key, host.now() - startMs]));
  return { host, passed, deadlines, runTo: (ms) => net.clock.runUntil(startMs + ms) };
}

test('each deadline passes at its last time, unless it was stopped', () => {
  const { passed, deadlines, runTo } = start();
  for (const key of ['kept', 'later', 'sooner', 'stopped']) deadlines.start(key, 100);
  runTo(10);
  deadlines.start('later', 200);
  deadlines.start('sooner', 20);
  deadlines.stop('stopped');
  runTo(1000);
  deadlines.start('again', 5);
  runTo(2000);
  expect(Object.fromEntries(passed)).toEqual({ sooner: 30, kept: 100, later: 210, again: 1005 });
  expect(passed).toHaveLength(4);
});

test('input that waits when the time comes has its turn first', () => {
  const { host, passed, deadlines, runTo } = start();
  deadlines.start('link', 100);
  host.setTimer(100, () => deadlines.start('link', 100));
  runTo(1000);
  expect(passed).toEqual([['link', 200]]);
});

test('a thousand deadlines take one timer', () => {
  const { host, deadlines, runTo } = start();
  const setTimer = vi.spyOn(host, 'setTimer');
  for (let key = 0; key < 1000; key++) {
    deadlines.start(key, 10_000);
    runTo(key);
  }
  expect(setTimer).toHaveBeenCalledTimes(1);
});
