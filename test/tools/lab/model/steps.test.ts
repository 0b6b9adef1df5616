import { expect, test } from 'vitest';
import { simulate } from '../../../../tools/lab/runtimes/runtimes.js';
import { eventSchema } from '../../../../tools/scenario/events.js';
import { ring } from '../../../support/scenarios.js';

test('an override that takes a hub out of its view has the spokes fill their tables first', async () => {
  const sites = [1, 2, 3].map((n) => ({ pe: `pe${n}`, prefixes: [`10.${n}.0.0/24`] }));
  const lab = await simulate(ring({ red: { sites, relay: { hubs: ['pe1'] } } }, { tables: 'relay' }));
  const rules = [{ match: { prefixes: ['10.3.0.0/24'] }, action: 'reject' }];
  const event = eventSchema.parse({ overrides: { pe1: { vrfs: { red: { 'import-policy': rules } } } } });
  const [first] = await lab.statesFor(event);
  expect(first.holdAll?.('red', 'pe2')).toBe(true);
  expect((await lab.runEvent(event)).verified).toBe(true);
});
