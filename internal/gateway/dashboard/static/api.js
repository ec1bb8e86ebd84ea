const patience = 15000;

// The login is sent in a header, never in a URL. It lasts as long as the tab.
let login = JSON.parse(sessionStorage.getItem("login")) ?? {};

export function setLogin(headers) {
  login = headers;
  sessionStorage.setItem("login", JSON.stringify(headers));
}

// call returns an answer, or a refusal in the market's form with its HTTP status. It never
// throws: the code is "lost" if no answer of the market's came.
export async function call(path, { body, headers = login } = {}) {
  let status = 0;
  try {
    const write = body && { method: "POST", body: JSON.stringify(body) };
    const response = await fetch(path, { headers, signal: AbortSignal.timeout(patience), ...write });
    status = response.status;
    const answer = await response.json();
    if (answer.ok || answer.error?.code) return answer;
    if (answer.code) return { ok: false, status, error: { ...answer, message: answer.detail } };
  } catch {
    // The same as an answer that cannot be read.
  }
  return { ok: false, status, error: { code: "lost", message: "" } };
}

export const ask = (what, fields) => call(`api/${what}?${new URLSearchParams(fields)}`);

export const sleep = (time) => new Promise((resolve) => setTimeout(resolve, time));

const silence = 5000;
const firstRetry = 250, longestRetry = 4000;

// follow keeps the event stream open, and returns a function that opens it afresh.
// EventSource can send no header, and never notices a connection that died without closing.
export function follow(on) {
  let current, timer, retry = firstRetry;

  async function read(stream) {
    const expectMore = () => {
      clearTimeout(timer);
      timer = setTimeout(() => stream.abort(), silence);
    };
    expectMore();
    const response = await fetch("api/events", { headers: login, signal: stream.signal });
    if (!response.ok) return response.status;
    on.open();
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = "", part; !(part = await reader.read()).done && stream === current; ) {
      const events = (rest + part.value).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        const [, name, data] = event.match(/^event: (\w+)\ndata: (.*)$/s);
        on[name]?.(JSON.parse(data));
      }
      retry = firstRetry;
      expectMore();
    }
  }

  async function open() {
    current?.abort();
    clearTimeout(timer);
    const stream = (current = new AbortController());
    // A browser opens six connections to a host, so hidden tabs must hold none.
    if (document.hidden) return;
    const status = await read(stream).catch(() => 0);
    if (stream !== current) return;
    clearTimeout(timer);
    if (status === 401) return on.refused();
    on.lost();
    timer = setTimeout(open, retry);
    retry = Math.min(2 * retry, longestRetry);
  }

  document.addEventListener("visibilitychange", open);
  return open;
}
