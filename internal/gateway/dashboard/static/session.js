import { call, setLogin, sleep } from "./api.js";
import { put, say } from "./dom.js";
import { refusalFor } from "./refusal.js";

// Session is who is signed in. Only the API's port has one; elsewhere the page only reads.
// It sends "change" once it knows which port this is, and after each signing in or out.
export class Session extends EventTarget {
  account = ""; mayTrade = false;
  // offered is set on the API's port, and locked while the market shows nothing without a token.
  offered = false; locked = false;
  #open = false;
  #button = document.querySelector("#sign");
  #dialog = document.querySelector("#sign-in");
  #field = this.#dialog.querySelector("input");
  #fault = this.#dialog.querySelector("[role=alert]");

  constructor() {
    super();
    this.#button.addEventListener("click", () => (this.account ? this.signOut() : this.ask()));
    this.#dialog.querySelector(".plain-button").addEventListener("click", () => this.#dialog.close());
    this.#dialog.addEventListener("close", () => (this.#field.value = ""));
    this.#dialog.querySelector("form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#signIn(this.#field.value.trim());
    });
  }

  async start() {
    let answer;
    const away = ({ ok, status }) => !ok && (status === 0 || status >= 500);
    while (away((answer = await call("v1/whoami")))) await sleep(1000);
    this.offered = answer.ok || answer.error.code === "not_permitted";
    this.#open = answer.open === true;
    this.#become(answer);
    if (this.locked) this.ask();
  }

  // ask opens the form, with the reason if there is one.
  ask(reason) {
    this.#field.type = this.#open ? "text" : "password";
    for (const part of this.#dialog.querySelectorAll("[data-open]")) part.hidden = part.dataset.open !== String(this.#open);
    put(this.#fault, reason);
    this.#dialog.showModal();
  }

  signOut() {
    setLogin({});
    this.#become({});
  }

  async #signIn(typed) {
    // A header cannot hold other characters, and no name or token has them.
    const text = typed.replace(/[^ -~]/g, "?");
    const headers = this.#open ? { "Crosspool-Account": text } : { Authorization: `Bearer ${text}` };
    const answer = await call("v1/whoami", { headers });
    if (!answer.account) {
      const unknown = this.#open ? "An account's name has letters, digits, - and _." : "The market does not know that token. It may have been revoked.";
      put(this.#fault, answer.error?.code === "lost" ? refusalFor(answer.error) : unknown);
      return;
    }
    setLogin(headers);
    this.#dialog.close();
    this.#become(answer);
  }

  #become({ account = "", read_only: readOnly }) {
    this.account = account;
    this.mayTrade = account !== "" && !readOnly;
    this.locked = this.offered && !this.#open && account === "";
    this.#button.hidden = !this.offered;
    say(this.#button, account ? "Sign out" : "Sign in");
    this.dispatchEvent(new Event("change"));
  }
}
