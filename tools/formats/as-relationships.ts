/** CAIDA's AS relationships: `PROVIDER|CUSTOMER|-1` or `PEER|PEER|0` on each line. */
import { InputError } from '../../protocol/errors.js';
import { readDataText } from './table.js';

export class AsRelationships {
  private readonly providers = new Map<number, number[]>();
  private readonly peerings = new Set<string>();

  constructor(file: string) {
    for (const [at, line] of readDataText(file).split('\n').entries()) {
      if (/^\s*(#|$)/.test(line)) continue;
      const parts = /^\s*(\d+)\s*\|\s*(\d+)\s*\|\s*(-1|0|1|2)\s*(\|.*)?$/.exec(line);
      if (!parts) throw new InputError(`${file}:${at + 1}: expected PROVIDER|CUSTOMER|-1 or PEER|PEER|0`);
      const [a, b, kind] = parts.slice(1, 4).map(Number);
      // Older files also give each customer first, as 1, and siblings, as 2.
      const [provider, customer] = kind === -1 ? [a, b] : [b, a];
      if (Math.abs(kind) === 1) this.providers.set(customer, [...this.providersOf(customer), provider]);
      else this.peerings.add(`${a} ${b}`).add(`${b} ${a}`);
    }
    if (this.providers.size + this.peerings.size === 0) throw new InputError(`${file} holds no relationships`);
  }

  providersOf(as: number): readonly number[] {
    return this.providers.get(as) ?? [];
  }

  /** What the other is to the one. */
  between(one: number, other: number): 'customer' | 'peer' | 'provider' | undefined {
    if (this.providersOf(one).includes(other)) return 'provider';
    if (this.providersOf(other).includes(one)) return 'customer';
    return this.peerings.has(`${one} ${other}`) ? 'peer' : undefined;
  }
}
