const patience = 8000;

// ask returns an answer, or a refusal in the market's form. It never throws.
export async function ask(what, fields) {
  try {
    const response = await fetch(`api/${what}?${new URLSearchParams(fields)}`, { signal: AbortSignal.timeout(patience) });
    return await response.json();
  } catch {
    return { ok: false, error: { code: "unavailable", message: "the dashboard's server does not answer" } };
  }
}

const silence = 5000;
const firstRetry = 250, longestRetry = 4000;

// follow keeps the event stream open for ever. EventSource alone gives up after
// an HTTP error, and never notices a connection that died without closing.
export function follow(on) {
  let source, timer, retry = firstRetry;

  function close() {
    source?.close();
    clearTimeout(timer);
  }

  function lost() {
    close();
    on.lost();
    timer = setTimeout(open, retry);
    retry = Math.min(2 * retry, longestRetry);
  }

  function expectMore() {
    clearTimeout(timer);
    timer = setTimeout(lost, silence);
  }

  function open() {
    close();
    // A browser opens six connections to a host, so hidden tabs must hold none.
    if (document.hidden) return;
    source = new EventSource("api/events");
    source.onerror = lost;
    source.onopen = on.open;
    source.addEventListener("pool", (event) => on.pool(JSON.parse(event.data)));
    source.addEventListener("clock", (event) => {
      retry = firstRetry;
      expectMore();
      on.clock(Number(event.data));
    });
    expectMore();
  }

  document.addEventListener("visibilitychange", open);
  open();
}
