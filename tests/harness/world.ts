// A chain on which one account has something for every on-chain source.

import { accounts, anvil, artifact } from "./chain.ts";
import { deployEas, deployEns, deployGovernor, encode } from "./contracts.ts";

export const PUBLIC_SCOPES = "read.tokens,read.nft,read.dao,read.profile,read.attestations";

export async function world() {
  const [chain, holder] = [await anvil(), accounts[1]];
  const [ens, eas, governor] = [
    await deployEns(chain),
    await deployEas(chain),
    await deployGovernor(chain, holder),
  ];
  const nfts = [
    await chain.deploy(artifact("SampleNft"), [holder.address]),
    await chain.deploy(artifact("Editions", "Tokens")),
  ];
  await chain.write(nfts[1], "mint(address, uint256[], uint256[])", [holder.address, [7n], [5n]]);
  await chain.write(
    governor.address,
    "castVote(uint256, uint8)",
    [await governor.propose("First"), 1],
    holder,
  );
  await ens.point("holder", holder.address);
  await ens.claim(holder, "holder.eth");
  await eas.attest(await eas.register("uint8 level"), holder.address, encode("uint8", [3]));
  const toml = `tokens = "${governor.token}"\nnfts = ${JSON.stringify(nfts)}\ngovernors = "${governor.address}"\nens_registry = "${ens.registry}"\neas = "${eas.address}"\n`;
  return { chain, holder, ens, eas, governor, toml };
}
