import { InputError } from './errors.js';

/** No real record comes near this, so a larger length means damage, and nothing is set aside for it. */
export const MAX_RECORD_BYTES = 16 * 2 ** 20;

/** Cuts a file, given in pieces, into records that each begin with their own length. */
export class RecordSplitter {
  /** Where in the file the current record begins. */
  offset = 0;
  /** The bytes of a record that is not yet whole. */
  held = 0;
  private pieces: Buffer[] = [];
  private needed = 1;

  /** `measure` gives the size of the record that the bytes begin with or, if they are too few to tell, how many it needs. */
  constructor(private readonly measure: (bytes: Buffer) => number) {}

  /** Throws InputError on a length that cannot be. */
  *push(piece: Buffer): Generator<Buffer> {
    this.pieces.push(piece);
    this.held += piece.length;
    if (this.held < this.needed) return;
    let rest = this.pieces.length === 1 ? piece : Buffer.concat(this.pieces);
    for (;;) {
      this.needed = this.measure(rest);
      if (this.needed > MAX_RECORD_BYTES) throw this.damaged(`it claims ${this.needed} bytes`);
      if (rest.length < this.needed) break;
      yield rest.subarray(0, this.needed);
      this.offset += this.needed;
      rest = rest.subarray(this.needed);
    }
    this.pieces = rest.length > 0 ? [rest] : [];
    this.held = rest.length;
  }

  damaged(why: string): InputError {
    return new InputError(`the record at byte ${this.offset} is damaged: ${why}`);
  }
}
