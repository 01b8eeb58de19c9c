// The peer of the gateway: Node's own HTTP server and viem. It is given its sections, so unlike the
// gateway it asks neither a node for the head nor a database for consent.

import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import canonicalize from "canonicalize";
import { toHex, verifyTypedData } from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";

const { context, proof: sample } = JSON.parse(process.env.MCO);
const signer = privateKeyToAccount(generatePrivateKey());
const trusted = [signer.address, sample.signer];
const members = (list) =>
  list.split(",").map((member) => ({ type: member.split(" ")[0], name: member.split(" ")[1] }));
const types = {
  MCO: members(
    "string version,string subject,address account,uint64 timestamp,uint64 expires,string audience,string nonce,string[] permissions,Section[] sections",
  ),
  Section: members("string name,string schema,bytes32 salt,string body"),
};
const bodies = Object.fromEntries(
  Object.entries(context).map(([name, body]) => [name, canonicalize(body)]),
);
const now = () => Math.floor(Date.now() / 1000);

const typedData = ({ domain, claims, sections }, body) => ({
  domain,
  types,
  primaryType: "MCO",
  message: {
    ...claims,
    account: claims.subject,
    sections: sections.map((it) => ({ ...it, body: body(it.name) })),
  },
});

async function issue(query) {
  const claims = {
    ...sample.claims,
    subject: query.get("subject"),
    timestamp: now(),
    expires: now() + 300,
    nonce: query.get("nonce"),
  };
  const proof = {
    ...sample,
    signer: signer.address,
    claims,
    sections: sample.sections.map((it) => ({ ...it, salt: toHex(randomBytes(32)) })),
  };
  proof.signature = await signer.signTypedData(typedData(proof, (name) => bodies[name]));
  const { version, subject, timestamp, permissions } = claims;
  return { version, subject, timestamp, permissions, context, proof };
}

async function verify({ context, proof }) {
  const { signer, signature, claims } = proof;
  const isSigned = await verifyTypedData({
    ...typedData(proof, (name) => canonicalize(context[name])),
    address: signer,
    signature,
  });
  return {
    valid: isSigned && trusted.includes(signer) && now() <= claims.expires,
    signer,
    method: proof.type,
  };
}

const server = createServer(async (request, response) => {
  const answer =
    request.method === "POST"
      ? verify(JSON.parse(await text(request)))
      : issue(new URL(request.url, "http://x").searchParams);
  response.setHeader("content-type", "application/json").end(JSON.stringify(await answer));
}).listen(0, "127.0.0.1", () => console.log(`http://127.0.0.1:${server.address().port}`));
