/**
 * Lets one request wake another. The sleeper makes the promise and the timer itself, since Workers ties both to
 * the request that made them: one that was shared would never settle once its owner had gone.
 */
export class Bell {
  #rung = false;
  #wake: (() => void) | undefined;

  /** A ring that nobody waits for ends the next wait at once. */
  readonly ring = (): void => {
    this.#rung = true;
    this.#wake?.();
  };

  /** Resolves with whether it rang. */
  async wait(ms: number): Promise<boolean> {
    if (!this.#rung) {
      let timer: ReturnType<typeof setTimeout> | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, ms);
      });
      clearTimeout(timer);
    }

    const rung = this.#rung;
    this.#rung = false;
    return rung;
  }
}
