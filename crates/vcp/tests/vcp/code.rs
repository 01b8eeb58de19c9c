use mcp3_vcp::Code;
use proptest::prelude::*;

use crate::{refusal, seeded};

#[test]
fn a_code_has_one_spelling_and_a_fault_has_a_place() {
    for (code, canonical) in [
        ("N5+F", "N5+F"),
        ("A3+W+P", "A3+P+W"),
        (" C3:ACME+W+W@1.0.0\n", "C3+W:ACME@1.0.0"),
        ("M2", "M2"),
    ] {
        assert_eq!(code.parse::<Code>().unwrap().to_string(), canonical);
    }
    for (code, cause) in [
        ("👶", "position 1: expected a persona, one of N nanny"),
        ("N6", "position 2: expected an adherence"),
        ("N5+F+x", "position 6: expected a scope, one of F family"),
        ("N5:A:B", "position 5: expected +SCOPE"),
        ("N5@1.0+F", "position 4: expected a version"),
    ] {
        assert!(refusal(code.parse::<Code>()).starts_with(cause), "{code}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn what_is_read_is_written_back(
        valid in r"[NZGAMDC][0-5](\+[FWPETOVAHSR]){0,4}(:[A-Z]{1,8})?(@latest|@[0-9]\.[0-9]\.[0-9]{1,3})?",
        noise in "[N5+F:@.é👶]{0,6}",
    ) {
        let code: Code = valid.parse().unwrap();
        prop_assert_eq!(code.to_string().parse(), Ok(code));
        if let Ok(code) = noise.parse::<Code>() {
            prop_assert_eq!(code.to_string().parse(), Ok(code));
        }
    }
}
