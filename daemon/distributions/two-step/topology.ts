/** Step 1: the record of every PE. A tracker fills it. */
import { formatAddress, parseAddress } from '../../../protocol/address.js';
import { type Endpoint, parseEndpoint } from '../../../protocol/endpoint.js';
import { InputError } from '../../../protocol/errors.js';
import type { PeRecord } from '../../../protocol/two-step/frames.js';
import { decodeProfile, type Profile } from '../../../protocol/two-step/profile.js';
import { TwoStepError } from '../../../protocol/two-step/schema.js';

export const MAX_PES = 10_000;
/** Leaves room to count on from any epoch, exactly. */
const MAX_EPOCH = 2 ** 52;

export interface Pe {
  readonly locator: string;
  readonly epoch: number;
  readonly version: number;
  readonly endpoint: Endpoint;
  readonly profile: Profile;
}

/** Throws TwoStepError if the record is malformed. */
export function describe({ locator, epoch, version, profile: bytes }: PeRecord): Pe {
  const profile = decodeProfile(bytes);
  try {
    if (formatAddress(parseAddress(locator)) !== locator) throw new InputError(`${locator} is not in canonical form`);
    if (epoch > MAX_EPOCH || version === 0) throw new InputError('its epoch or version is out of range');
    if (profile.since.some((since) => since > version) || profile.gatewaySince > version) {
      throw new InputError('it speaks of a version that is yet to come');
    }
    return { locator, epoch, version, profile, endpoint: parseEndpoint(profile.endpoint) };
  } catch (error) {
    throw error instanceof InputError ? new TwoStepError(`a malformed record: ${error.message}`) : error;
  }
}

/** Where a locator is, or belongs, among PEs that are sorted by theirs. */
export function placeOf(sorted: readonly Pe[], locator: string): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle].locator < locator) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** One version of a PE's record. It never changes. */
interface Decoded extends Pe {
  readonly bytes: Buffer;
}

/** By locator. The routers of a simulation all receive the same records, so they decode each once and share it. */
const lastDecoded = new Map<string, WeakRef<Decoded>>();

function decode(record: PeRecord): Decoded {
  const { locator, epoch, version, profile } = record;
  const last = lastDecoded.get(locator)?.deref();
  if (last?.epoch === epoch && last.version === version && last.bytes.equals(profile)) return last;
  // A copy outside Node's pool, or it would keep the whole chunk that it came in alive.
  const decoded = { ...describe(record), bytes: Buffer.alloc(profile.length, profile) };
  if (lastDecoded.size >= MAX_PES) lastDecoded.clear();
  lastDecoded.set(locator, new WeakRef(decoded));
  return decoded;
}

export class Topology {
  private readonly entries = new Map<string, { pe: Pe; record: PeRecord }>();

  constructor(private readonly onChanged: (locator: string) => void) {}

  get locators(): string[] {
    return [...this.entries.keys()];
  }

  get(locator: string): Pe | undefined {
    return this.entries.get(locator)?.pe;
  }

  record(locator: string): PeRecord | undefined {
    return this.entries.get(locator)?.record;
  }

  /** Whether the record's profile is the one that is held. */
  knows({ locator, epoch, version }: PeRecord): boolean {
    const pe = this.get(locator);
    return pe?.epoch === epoch && pe.version === version;
  }

  /** Throws TwoStepError if it is malformed, or one too many. */
  put(received: PeRecord): void {
    const { locator } = received;
    const old = this.entries.get(locator);
    if (old && this.knows(received)) {
      old.record = { ...received, profile: old.record.profile };
      return;
    }
    if (!old && this.entries.size >= MAX_PES) throw new TwoStepError(`there are more than ${MAX_PES} PEs`);
    const pe = decode(received);
    this.entries.set(pe.locator, { pe, record: { ...received, locator: pe.locator, profile: pe.bytes } });
    this.onChanged(pe.locator);
  }

  remove(locator: string): void {
    if (this.entries.delete(locator)) this.onChanged(locator);
  }
}
