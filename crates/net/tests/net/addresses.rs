use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use mcp3_net::AddressRule;
use proptest::prelude::*;

fn permits(rule: &AddressRule, address: &str) -> bool {
    rule.permits(address.parse().expect("an address"))
}

#[test]
fn only_public_addresses_are_permitted() {
    let private = "0.0.0.0 10.0.0.1 100.64.0.1 100.127.255.255 127.0.0.1 127.255.0.1 169.254.0.1 172.16.0.1 172.31.255.255 \
        192.0.0.1 192.0.2.1 192.168.0.1 198.18.0.1 198.51.100.1 203.0.113.1 224.0.0.1 255.255.255.255 \
        :: ::1 ::10.0.0.1 fc00::1 fd00::1 fe80::1 fec0::1 ff02::1 2001::1 2001:db8::1 2002:a00:1:: 64:ff9b:1::1";
    for address in private.split_whitespace() {
        assert!(!permits(&AddressRule::default(), address), "{address}");
    }
    for address in "9.255.255.255 11.0.0.0 100.63.255.255 100.128.0.0 172.15.255.255 172.32.0.0 2001:200:: 2600::".split(' ') {
        assert!(permits(&AddressRule::default(), address), "{address}");
    }
}

#[test]
fn an_exception_covers_its_network_and_no_more() {
    let rule = AddressRule::allowing(["10.1.0.0/16".parse().unwrap()]);
    assert!(permits(&rule, "10.1.255.255") && permits(&rule, "::ffff:10.1.0.1"));
    assert!(!permits(&rule, "10.2.0.0") && !permits(&rule, "127.0.0.1"));
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn ipv4_inside_ipv6_is_judged_as_itself(first in prop::sample::select(vec![9u8, 10, 100, 127, 172, 192]), rest in any::<[u8; 3]>()) {
        let (rule, v4) = (AddressRule::default(), Ipv4Addr::new(first, rest[0], rest[1], rest[2]));
        let nat64 = Ipv6Addr::from_bits(0x0064_ff9b << 96 | u128::from(v4.to_bits()));
        for v6 in [v4.to_ipv6_mapped(), nat64] {
            prop_assert_eq!(rule.permits(IpAddr::V6(v6)), rule.permits(IpAddr::V4(v4)));
        }
    }
}
