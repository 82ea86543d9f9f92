// What is selected, kept in the page's address beside the map's view, so that it can be shared and reloaded.

export const remembered = (name) => new URLSearchParams(location.search).get(name);

/** A value that is absent leaves the address. */
export function remember(values) {
  const address = new URL(location.href);
  for (const [name, value] of Object.entries(values)) {
    if (value === undefined || value === null) address.searchParams.delete(name);
    else address.searchParams.set(name, value);
  }
  history.replaceState(null, "", address);
}
