import { expect, test } from 'vitest';
import { packageFile } from '../../../tools/base/package.js';
import { bonsai, run } from '../../support/processes.js';

test("a study's --routes is its own, by its command and by its path of release 0.1", async () => {
  const size = ['--pes', '11', '--vpns', '3', '--routes'];
  const { status, stdout } = await run(process.execPath, [
    packageFile('dist/tools/bench/two-step-scale.js'),
    ...size,
    '50,100',
  ]);
  const entries = [...stdout.matchAll(/^FIB entries +([\d,]+)/gm)].map(([, count]) => Number(count.replace(',', '')));
  expect([status, stdout.match(/\d+ routes|^Verified/gm)]).toEqual([
    0,
    ['50 routes', 'Verified', '100 routes', 'Verified'],
  ]);
  // No PE holds a route twice.
  expect([entries[0] <= 11 * 50, entries[0] < entries[1], entries[1] <= 11 * 100]).toEqual([true, true, true]);
});

test('a study refuses the options of bench itself', async () => {
  expect(await bonsai('bench', 'plan-relay', '--json')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("unknown option '--json'"),
  });
});

test("a reflector's table transfer takes at least its work, and Two-Step then starts sooner", async () => {
  const size = ['--pes', '12', '--routes-per-pe', '100', '--against', 'reflector-rtc'];
  const { stdout } = await bonsai('bench', 'distributions', ...size, '--timing', 'none,reflectors.route-in-us=1000');
  const [, ms] = /^A reflector boots +12 +1,200 +([\d,]+)$/m.exec(stdout);
  // Nearly every route is wanted by some client, and costs the reflector 1 ms.
  expect(Number(ms.replace(',', ''))).toBeGreaterThan(1000);
  expect(stdout).toMatch(/^reflector-rtc +from 12 PEs and 1,200 routes/m);
});

test.runIf(process.platform === 'linux')('a router that starts holds more memory than a bare node', async () => {
  const { stdout } = await bonsai('bench', 'start', '--repeat', '1', '--idle', '0');
  const [, router, bare] = /^MiB then +([\d.]+) +([\d.]+)$/m.exec(stdout);
  expect(Number(router)).toBeGreaterThan(Number(bare));
  expect(stdout).toMatch(/^The first API call, ms +\d/m);
});
