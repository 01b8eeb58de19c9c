// Mocks of Snapshot's hub and Lens's API. Each runs the real GraphQL engine on the part of the
// service's published schema that is used, so a query that the service would refuse fails here too.

import { buildSchema, graphql } from "graphql";
import { listen } from "./process.ts";

/** `service.fault` may be set to a function that returns a whole reply. */
export async function graphqlService(schema, rootValue) {
  const service = { requests: [], fault: undefined };
  const server = await listen(async (request, body) => {
    const { query, variables } = JSON.parse(body);
    service.requests.push({ headers: request.headers, variables });
    if (service.fault) return service.fault();
    return {
      body: await graphql({
        schema: buildSchema(schema),
        source: query,
        rootValue,
        variableValues: variables,
      }),
    };
  });
  return Object.assign(service, { url: `${server.url}/graphql` });
}

export function snapshotHub({ spaces, votes, follows }) {
  const page = (rows, first = 20) => {
    if (first > 1000) throw new Error("The `first` argument must not be greater than 1000");
    return rows.slice(0, first);
  };
  const same = (a, b) => a.toLowerCase() === b.toLowerCase();
  return graphqlService(
    `scalar Any
     enum OrderDirection { asc desc }
     input VoteWhere { voter: String, created_lte: Int }
     input FollowWhere { follower: String }
     input RolesWhere { address: String }
     input SpaceWhere { id_in: [String] }
     type Space { id: String!, name: String, verified: Boolean }
     type Proposal { id: String!, title: String!, type: String, choices: [String]! }
     type Vote { id: String!, created: Int!, choice: Any!, vp: Float, space: Space!, proposal: Proposal }
     type Follow { id: String!, created: Int!, space: Space! }
     type Role { space: String, permissions: [String] }
     type Query {
       votes(first: Int, where: VoteWhere, orderBy: String, orderDirection: OrderDirection): [Vote]
       follows(first: Int, where: FollowWhere): [Follow]
       roles(where: RolesWhere): [Role]
       spaces(first: Int, where: SpaceWhere): [Space]
     }`,
    {
      votes: ({ first, where, orderDirection }) =>
        page(
          votes
            .filter((vote) => same(vote.voter, where.voter) && !(vote.created > where.created_lte))
            .sort((a, b) =>
              orderDirection === "desc" ? b.created - a.created : a.created - b.created,
            ),
          first,
        ),
      follows: ({ first, where }) =>
        page(
          follows.filter((follow) => same(follow.follower, where.follower)),
          first,
        ),
      roles: ({ where }) =>
        spaces
          .filter((space) => space.roles?.[where.address])
          .map((space) => ({ space: space.id, permissions: space.roles[where.address] })),
      spaces: ({ first, where }) =>
        page(
          spaces.filter((space) => where.id_in.includes(space.id)),
          first,
        ),
    },
  );
}

export const lensApi = (accounts) =>
  graphqlService(
    `scalar EvmAddress
     scalar Cursor
     enum PageSize { TEN FIFTY }
     input AccountsAvailableRequest { managedBy: EvmAddress!, includeOwned: Boolean! = true, pageSize: PageSize! = FIFTY, cursor: Cursor }
     type Username { value: String! }
     type Account { address: EvmAddress!, owner: EvmAddress!, username: Username }
     type AccountOwned { account: Account! }
     type AccountManaged { account: Account! }
     union AccountAvailable = AccountOwned | AccountManaged
     type PaginatedResultInfo { next: Cursor }
     type Page { items: [AccountAvailable!]!, pageInfo: PaginatedResultInfo! }
     type Query { accountsAvailable(request: AccountsAvailableRequest!): Page! }`,
    {
      accountsAvailable({ request: { managedBy, cursor } }) {
        const available = accounts.filter((account) =>
          [account.owner, account.manager].includes(managedBy),
        );
        const start = Number(cursor ?? 0);
        const item = (account) => ({
          __typename: account.owner === managedBy ? "AccountOwned" : "AccountManaged",
          account,
        });
        return {
          items: available.slice(start, start + 50).map(item),
          pageInfo: { next: start + 50 < available.length ? `${start + 50}` : null },
        };
      },
    },
  );
