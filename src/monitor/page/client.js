/** Asks the run. It rejects if the run can't be reached. */
export async function get(path) {
  const token = sessionStorage.getItem('token');
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(path, { headers, signal: AbortSignal.timeout(15_000) });
  return { status: response.status, body: await response.json() };
}

/** It lasts as long as the tab, and is never part of a URL. */
export const keepToken = (token) => sessionStorage.setItem('token', token);

export const hasToken = () => sessionStorage.getItem('token') !== null;
