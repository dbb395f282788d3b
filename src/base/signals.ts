/** Waits for `work`, but no longer than until the signal fires. */
export function unlessAborted(work: Promise<unknown>, signal: AbortSignal | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const leave = () => resolve();
    if (signal?.aborted) leave();
    signal?.addEventListener('abort', leave, { once: true });
    work.then(leave, reject).finally(() => signal?.removeEventListener('abort', leave));
  });
}
