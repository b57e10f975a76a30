/** A binary heap, which gives its least item first. */
export class Heap<T> {
  private readonly items: T[] = [];
  private readonly order: (a: T, b: T) => number;

  constructor(order: (a: T, b: T) => number) {
    this.order = order;
  }

  get least(): T | undefined {
    return this.items.length > 0 ? this.items[0] : undefined;
  }

  push(item: T): void {
    const { items } = this;
    let at = items.length;
    while (at > 0 && this.order(item, items[(at - 1) >> 1]) < 0) {
      items[at] = items[(at - 1) >> 1];
      at = (at - 1) >> 1;
    }
    items[at] = item;
  }

  /** The heap must not be empty. */
  pop(): T {
    const { items } = this;
    const least = items[0];
    const moved = items.pop() as T;
    if (items.length === 0) return least;
    let at = 0;
    for (let child = 1; child < items.length; child = 2 * at + 1) {
      if (child + 1 < items.length && this.order(items[child + 1], items[child]) < 0) child++;
      if (this.order(items[child], moved) >= 0) break;
      items[at] = items[child];
      at = child;
    }
    items[at] = moved;
    return least;
  }

  /** The least item, if it is equal to another. */
  popEqual(other: T): T | undefined {
    return this.items.length > 0 && this.order(this.items[0], other) === 0 ? this.pop() : undefined;
  }
}
