//! Files of format 2 that are wrong, or are for other models.

use palpa_proto::StartAttempt;
use palpa_proto::client_message::Kind as Request;
use palpa_proto::server_message::Kind;
use serde_json::json;

use super::theatre::*;
use crate::support::*;

fn put(theatre: &Theatre, text: &str) -> Response {
    theatre.server.request("PUT", "/api/v1/exercises/tip", &json!({ "text": text }).to_string())
}

#[test]
fn the_manuals_example_is_taken_and_a_faulty_file_is_refused_with_its_cause() {
    let theatre = Theatre::open(&[]);
    let manual = include_str!("../../../docs/exercises.md");
    let example = manual.split("```").nth(1).unwrap().trim_start_matches("toml");
    assert_eq!(put(&theatre, example).status, 204);
    for (sound, faulty, words) in [
        ("format = 2", "", "need `format = 2`"),
        ("format = 2", "format = 3", "reads 1 and 2"),
        ("goal.detach", "goal.detatch", "unknown variant `detatch`"),
        ("within_m = 0.004", "within_m = 4", "line 13: a distance must be"),
        ("within_m = 0.004", "within_m = nan", "a distance must be"),
        ("tries = 2", "trys = 2", "unexpected keys in table: trys"),
        ("\"hook\"", "\"laser\"", "no instrument \"laser\""),
        ("[\"*tumour*\", \"*tumor*\"]", "[]", "give a name"),
        (", within_m = 0.035", "", "needs `within_m` or `part`"),
        ("margin_mm = 1 }", "time_s = 1 }", "`over` and `under` need"),
        ("tumour = \"tumour\"", "", "needs `tumour` in [measure]"),
        ("goal.detach = { tissue = \"tumour\" }", "goal.all = []", "step 3: `all` needs"),
        ("[measure]", "[find]\ntissue = 'a'\nwithin_m = 0.1\n[measure]", "are of format 1"),
    ] {
        assert!(RESECTION.contains(sound));
        assert_problem(&put(&theatre, &RESECTION.replace(sound, faulty)), 422, words);
    }
    let many = "[[step]]\ntitle = 'a'\ngoal.drain = {}\n".repeat(33);
    assert_problem(&put(&theatre, &format!("format = 2\ntitle = 'a'\n{many}")), 422, "1 to 32");
}

#[tokio::test]
async fn it_is_offered_where_its_names_are_found_and_says_why_it_cannot_begin() {
    let for_model = |text: String| format!("model = 'Test organ'\n{text}");
    let theatre = Theatre::open(&[
        ("fits", RESECTION),
        ("elsewhere", &RESECTION.replace("\"gel\"", "\"kidney\"")),
        ("misspelt", &for_model(RESECTION.replace("\"gel\"", "\"gell\""))),
        ("unfit", &RESECTION.replace("goal.detach", "goal.divide")),
        ("telling", &RESECTION.replace("optional = true", "shows = 'tumour'")),
    ]);
    let mut trainee = theatre.trainee().await;
    let listed =
        theatre.get(&format!("sessions/{}/exercises", trainee.client.welcome().session_id)).json();
    let listing = |id: &str| listed.as_array().unwrap().iter().find(|listing| listing["id"] == id);
    assert_eq!(
        listing("fits").unwrap()["steps"],
        json!(["Find it", "Lift the tip", "Cut it free", "Take it out"])
    );
    assert!(listing("fits").unwrap()["reveals"] == true && listing("cholecystectomy").is_none());
    assert!(listing("elsewhere").unwrap()["problem"].as_str().unwrap().contains("no \"kidney\""));
    assert!(listing("misspelt").unwrap()["problem"].as_str().unwrap().contains("no \"gell\""));
    for (id, words) in [("unfit", "must be a strand"), ("telling", "which trainees must find")] {
        let client_id = trainee.client.welcome().client_id;
        trainee
            .send(Request::StartAttempt(StartAttempt { exercise_id: id.into(), client_id }))
            .await;
        let pick =
            |message, _: &mut _| if let Kind::Notice(at) = message { Some(at.text) } else { None };
        let text = until(&mut trainee.client, pick).await;
        assert!(text.contains(words), "{text}");
    }
}
