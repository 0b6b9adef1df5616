/** What makes Two-Step cheap to simulate, and that it changes no result. */
import { createSecretKey } from 'node:crypto';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { agree, answerOpen, HMAC_KEYING, offerOpen } from '../../../../../protocol/two-step/authentication.js';
import { runLab } from '../../../../../tools/lab/run.js';
import { simulate } from '../../../../../tools/lab/runtimes/runtimes.js';
import { SimHost } from '../../../../../tools/lab/runtimes/sim/host.js';
import { MOCK_KEYING } from '../../../../../tools/lab/runtimes/sim/mock-keying.js';
import { parseScenario } from '../../../../../tools/scenario/scenario.js';
import { temporaryFolder } from '../../../../support/processes.js';

afterEach(() => vi.restoreAllMocks());

/** A ring of PEs that all have a site in one VPN. */
function ring(count: number, more = {}) {
  const nodes = Array.from({ length: count }, (_, at) => `pe${at}`);
  return parseScenario({
    distribution: 'two-step',
    topology: { nodes, links: nodes.map((a, at) => ({ a, b: nodes[(at + 1) % count], 'delay-ms': 1 + (at % 3) })) },
    vpns: { red: { sites: nodes.map((pe, at) => ({ pe, prefixes: [`10.${at}.0.0/24`] })) } },
    ...more,
  });
}

test.for([
  ['link delays alone', {}],
  ['timing', { timing: { 'message-us': 8, 'route-in-us': 3, 'detect-ms': 50 } }],
])('with %s, a captured run uses HMAC, any other does not, and their results are the same', async ([, more]) => {
  const scenario = ring(7, { events: [{ 'fail-router': 'pe3' }, { 'restore-router': 'pe3' }], ...more });
  const [real, mock] = [HMAC_KEYING, MOCK_KEYING].map((keying) => vi.spyOn(keying, 'frameKeys'));
  const plain = await runLab(scenario, { fibs: true });
  const ends = mock.mock.calls.length;
  expect(ends).toBeGreaterThan(2 * 7 * 6);
  expect(real).not.toHaveBeenCalled();
  expect(await runLab(scenario, { fibs: true, pcap: join(temporaryFolder(), 'run.pcap') })).toEqual(plain);
  expect([real.mock.calls.length, mock.mock.calls.length, plain.verified]).toEqual([ends, ends, true]);
});

describe.for([
  ['HMAC', HMAC_KEYING],
  ['mock', MOCK_KEYING],
])('%s tags', ([, keying]) => {
  const ringOf = (...texts) => ({ keying, secrets: texts.map((text) => createSecretKey(text, 'utf8')) });
  const BODY = Buffer.from('a frame');
  const sealed = (seal) => Buffer.concat([BODY, seal.trailer(BODY)]);

  function connect(ours = ringOf('one'), theirs = ringOf('one'), nonce = 2) {
    const offer = offerOpen(ours, Buffer.alloc(16, 1));
    const answer = answerOpen(theirs, Buffer.alloc(16, nonce), offer);
    return [agree(ours, offer, answer, true), agree(theirs, offer, answer, false)];
  }

  test('need a secret in common', () => {
    expect(() => connect(ringOf('one'), ringOf('two'))).toThrow('no secret in common');
    expect(connect(ringOf('one', 'two'), ringOf('two'))[0].secret.export().toString()).toBe('two');
  });

  test('pass in order, and fail in another place, direction or connection', () => {
    const [initiator, listener] = connect();
    const frames = [sealed(initiator), sealed(initiator)];
    for (const frame of frames) listener.verify(frame);
    initiator.verify(sealed(listener));
    expect(() => connect()[1].verify(frames[1])).toThrow('fails authentication');
    expect(() => connect()[0].verify(frames[0])).toThrow('fails authentication');
    expect(() => connect(undefined, undefined, 3)[1].verify(frames[0])).toThrow('fails authentication');
  });
});

test('PEs share one decoded copy of each record, and set no long timer for each other PE', async () => {
  const setTimer = vi.spyOn(SimHost.prototype, 'setTimer');
  const lab = await simulate(ring(30));
  const instances = [...lab.runtime.routers.values()].map(({ twoStep }) => twoStep.instance);
  const profiles = instances.flatMap(({ peers }) => peers.map(({ profile }) => profile));
  expect([profiles.length, new Set(profiles).size]).toEqual([30 * 29, 30]);
  // Each end of an overlay link has one for its keepalives. A record or a connection for mappings has none of its own.
  expect(setTimer.mock.calls.filter(([ms]) => ms >= 5000).length).toBeLessThan(30 * 29);
});
