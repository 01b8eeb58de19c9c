// Finding wallets by EIP-6963 or as `window.ethereum`, and the session that one opens.

import {
  type Connection,
  GatewayError,
  injectedWallet,
  type Provider,
  Session,
  type Signer,
  signIn,
} from "../sdk/src/index.ts";
import { type Child, fill, h } from "./dom.ts";
import { metadata, redraw } from "./gateway.ts";
import { button, card, outlet, soft } from "./parts.ts";

interface Announced {
  info: { name: string; icon: string; rdns: string };
  provider: Provider;
}

interface Kept {
  session: Pick<Session, "connection" | "account" | "chainId">;
  rdns: string;
}

const KEY = "mcp3.session";
const wallets = new Map<string, Announced>();
let onAnnounce = (): void => {};

addEventListener("eip6963:announceProvider", (event) => {
  const { detail } = event as CustomEvent<Announced>;
  wallets.set(detail.info.rdns, detail);
  onAnnounce();
});
// Some wallets' browsers inject theirs after the page has loaded.
addEventListener("ethereum#initialized", () => onAnnounce());
dispatchEvent(new Event("eip6963:requestProvider"));

/** Those that have announced themselves, or else the one that an older browser injects. */
function found(): Announced[] {
  const { ethereum } = window as { ethereum?: Provider };
  if (wallets.size > 0 || !ethereum) return [...wallets.values()];
  return [{ info: { name: "your wallet", icon: "", rdns: "window.ethereum" }, provider: ethereum }];
}

/** The wallets that are on a chain now. Asking needs no leave from the user. */
export async function walletsOn(chainId: number): Promise<Announced[]> {
  const all = found();
  const chainOf = ({ provider }: Announced): Promise<unknown> =>
    provider.request({ method: "eth_chainId" }).catch(() => undefined);
  const chains = await Promise.all(all.map(chainOf));
  return all.filter((_, at) => Number(chains[at]) === chainId);
}

/** It lasts as long as the tab. */
const kept = (): Kept | null => JSON.parse(sessionStorage.getItem(KEY) ?? "null");

export function currentSession(): Session | undefined {
  const session = kept()?.session;
  return session && new Session(session.connection, session.account, session.chainId);
}

export function forgetSession(): void {
  sessionStorage.removeItem(KEY);
  redraw();
}

/** A wallet signs typed data only for the chain that it is on. */
async function moveTo(provider: Provider, chains: [number, ...number[]]): Promise<number> {
  const current = Number(await provider.request({ method: "eth_chainId" }));
  if (chains.includes(current)) return current;
  await provider.request({
    method: "wallet_switchEthereumChain",
    params: [{ chainId: `0x${chains[0].toString(16)}` }],
  });
  return chains[0];
}

export async function signerFor(session: Session): Promise<Signer> {
  const wallet = found().find(({ info }) => info.rdns === kept()?.rdns);
  if (!wallet)
    throw new Error("the wallet that signed in is no longer there; sign out, and connect again");
  const signer = await injectedWallet(wallet.provider);
  if (signer.address !== session.account)
    throw new Error(
      `your wallet is on another account; switch it to ${session.account}, or sign out`,
    );
  await moveTo(wallet.provider, [session.chainId]);
  return signer;
}

function connect(): Child {
  const [[place, show], buttons] = [outlet(), h("div", "row")];
  const choose = ({ info, provider }: Announced): Child => {
    const icon =
      String(info.icon).startsWith("data:image/") &&
      h("img", { src: info.icon, alt: "", width: 22, height: 22 });
    const signInWith = async (): Promise<undefined> => {
      const signer = await injectedWallet(provider);
      const session = await signIn(signer, {
        chainId: await moveTo(provider, (await metadata()).chains),
      });
      sessionStorage.setItem(KEY, JSON.stringify({ session, rdns: info.rdns } satisfies Kept));
      redraw();
    };
    return button([icon, `Sign in with ${info.name}`], "primary", () => show(signInWith));
  };
  onAnnounce = () =>
    fill(
      buttons,
      found().length > 0
        ? found().map(choose)
        : soft("No wallet was found. Install one, or open this page in your wallet's browser."),
    );
  onAnnounce();
  return card(
    "Connect a wallet",
    "",
    soft("You will sign one message, which costs nothing and moves nothing."),
    buttons,
    place,
  );
}

/** `view` for whoever is signed in, or else the way to sign in. */
export async function signedIn(view: (session: Session) => Promise<Child>): Promise<Child> {
  const session = currentSession();
  try {
    if (session) return await view(session);
  } catch (error) {
    if (!(error instanceof GatewayError && error.status === 401)) throw error;
    sessionStorage.removeItem(KEY);
  }
  return connect();
}

/** Asks anonymously, and shows the session only if a scope, or discovery, is closed. */
export function asAnyoneFirst<T>(ask: (connection: Connection) => Promise<T>): Promise<T> {
  const session = currentSession();
  return ask({}).catch((error) => {
    const codes = ["scope_not_permitted", "discovery_closed"];
    const isClosed = error instanceof GatewayError && codes.includes(error.code);
    if (session && isClosed) return ask(session.connection);
    throw error;
  });
}
