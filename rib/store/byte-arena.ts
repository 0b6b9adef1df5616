const SMALLEST_PAGE = 256;
const OFFSET_BITS = 16;
const LARGEST_PAGE = 2 ** OFFSET_BITS;

interface Page {
  readonly buffer: Buffer;
  liveBytes: number;
}

/** Where an item begins in the buffer of its page. */
export function offsetOf(place: number): number {
  return place & (LARGEST_PAGE - 1);
}

/**
 * Runs of bytes of up to 64 KiB each, side by side in pages. A page is only ever appended to, so a view of an item
 * stays true, and it goes with its last item. An item's *place* is its page and its offset, in one word.
 */
export class ByteArena {
  liveBytes = 0;
  /** Of all its pages. */
  heldBytes = 0;
  private readonly pages: (Page | undefined)[] = [];
  private readonly unused: number[] = [];
  /** The page that is being filled, and how far. */
  private open = -1;
  private filled = 0;

  bufferOf(place: number): Buffer {
    return this.pageOf(place).buffer;
  }

  /** Returns its place. */
  add(item: Buffer): number {
    if (this.open < 0 || this.filled + item.length > (this.pages[this.open] as Page).buffer.length)
      this.openPage(item.length);
    const place = (this.open << OFFSET_BITS) | this.filled;
    const page = this.pageOf(place);
    page.buffer.set(item, this.filled);
    page.liveBytes += item.length;
    this.filled += item.length;
    this.liveBytes += item.length;
    return place;
  }

  free(place: number, size: number): void {
    this.liveBytes -= size;
    this.pageOf(place).liveBytes -= size;
    // The open page stays while others do: a set that a policy replaces comes and goes at once.
    if (place >>> OFFSET_BITS !== this.open) this.dropIfEmpty(place >>> OFFSET_BITS);
    if (this.liveBytes === 0 && this.heldBytes > SMALLEST_PAGE) this.dropIfEmpty(this.open);
  }

  /** Whether most of the item's page is dead, so that moving it is worth the copy. */
  isStranded(place: number): boolean {
    const { liveBytes, buffer } = this.pageOf(place);
    return 2 * liveBytes < buffer.length && place >>> OFFSET_BITS !== this.open;
  }

  private pageOf(place: number): Page {
    return this.pages[place >>> OFFSET_BITS] as Page;
  }

  private openPage(leastSize: number): void {
    if (this.open >= 0) this.dropIfEmpty(this.open);
    const size = Math.max(Math.min(this.liveBytes >>> 2, LARGEST_PAGE), SMALLEST_PAGE, leastSize);
    this.open = this.unused.pop() ?? this.pages.length;
    this.pages[this.open] = { buffer: Buffer.allocUnsafe(size), liveBytes: 0 };
    this.heldBytes += size;
    this.filled = 0;
  }

  private dropIfEmpty(number: number): void {
    const { liveBytes, buffer } = this.pages[number] as Page;
    if (liveBytes > 0) return;
    this.heldBytes -= buffer.length;
    this.pages[number] = undefined;
    this.unused.push(number);
    if (number === this.open) this.open = -1;
  }
}
