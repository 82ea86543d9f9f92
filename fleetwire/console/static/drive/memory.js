// What the page keeps on the phone, so that it opens without signal and loses nothing in a reload.

const PREFIX = "fleetwire-drive-1"; // the number is the version of what is stored

export class Memory {
  full = false;
  #scope;
  #unsaved = new Map(); // what the phone had no room for

  /** `scope` keeps one vehicle's things from another's. */
  constructor(scope) {
    this.#scope = scope;
  }

  #key(name) {
    return `${PREFIX} ${name} ${this.#scope}`;
  }

  /** Read afresh each time, since another tab may have written it. */
  get(name) {
    return this.#unsaved.get(name) ?? JSON.parse(localStorage.getItem(this.#key(name)));
  }

  set(name, value) {
    try {
      localStorage.setItem(this.#key(name), JSON.stringify(value));
      this.#unsaved.delete(name);
    } catch {
      this.#unsaved.set(name, value);
    }
    this.full = this.#unsaved.size > 0;
  }
}
