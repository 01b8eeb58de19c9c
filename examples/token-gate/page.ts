// Has the visitor's wallet sign the server's challenge.

import { injectedWallet, type Provider, signChallenge } from "@mcp3/sdk-js";

let provider = (window as { ethereum?: Provider }).ethereum;
addEventListener("eip6963:announceProvider", (event) => {
  provider = (event as CustomEvent<{ provider: Provider }>).detail.provider;
});
dispatchEvent(new Event("eip6963:requestProvider"));

async function enter(): Promise<string> {
  if (!provider) return "This browser has no wallet.";
  const challenge = await (await fetch("/challenge", { method: "POST" })).json();
  const signed = await signChallenge(challenge, await injectedWallet(provider));
  return (await fetch("/enter", { method: "POST", body: JSON.stringify(signed) })).text();
}

const output = document.querySelector("output") as HTMLOutputElement;
document.querySelector("button")?.addEventListener("click", async () => {
  output.value = "";
  output.value = await enter().catch((error: Error) => error.message);
});
