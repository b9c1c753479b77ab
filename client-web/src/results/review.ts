import { put, remove } from "../api.ts";
import { add, addButton, byId, onClick, setText } from "../ui/dom.ts";
import { onSubmit, showFailure } from "../ui/failure.ts";
import { formatClock } from "../ui/format.ts";
import { type Report, wordsOf } from "./report.ts";

/** The scales of GOALS, with a reminder of what each end means. */
const SCALES = [
  ["depth_perception", "Depth perception", "1 keeps missing the target; 5 goes straight to it"],
  ["bimanual_dexterity", "Bimanual dexterity", "1 works with one hand; 5 has each help the other"],
  ["efficiency", "Efficiency", "1 dithers; 5 moves on with purpose"],
  ["tissue_handling", "Tissue handling", "1 is rough and does harm; 5 is gentle"],
  ["autonomy", "Autonomy", "1 cannot finish, even with help; 5 needs no prompt"],
];
const POINTS = [1, 2, 3, 4, 5];

/** The part of a report that an instructor adds: a rating, and comments on moments. */
export class Review {
  private readonly form = byId<HTMLFormElement>("rating");
  private route = "";

  constructor(
    private readonly replayAt: (seconds: number) => void,
    private readonly reload: () => Promise<void>,
  ) {
    onSubmit(this.form, "results-error", async () => {
      const chosen = new FormData(this.form);
      await put(
        `${this.route}/rating`,
        Object.fromEntries(SCALES.map(([key]) => [key, Number(chosen.get(key))])),
      );
      await reload();
    });
    onClick("rating-remove", () => this.remove("rating"));
  }

  show({ id, rating, comments = [], demonstration }: Report): void {
    const mayReview = document.body.dataset.role === "instructor" && !demonstration;
    this.route = `attempts/${id}`;
    byId("review").hidden = !mayReview && !rating && comments.length === 0;
    this.form.hidden = !mayReview && !rating;
    byId("rating-remove").hidden = !rating;
    byId("rating-scales").replaceChildren();
    for (const [key, title, ends] of SCALES) {
      const scale = Object.assign(add(byId("rating-scales"), "fieldset"), {
        disabled: !mayReview,
        ariaLabel: title,
      });
      add(add(scale, "p", title), "small", ends);
      for (const points of POINTS) {
        const choice = { type: "radio", name: key, value: String(points), required: true };
        Object.assign(add(add(scale, "label", String(points)), "input"), choice).checked =
          rating?.goals[key] === points;
      }
    }
    const total = Object.values(rating?.goals ?? {}).reduce((sum, points) => sum + points, 0);
    const signature = rating?.author ? `, by ${rating.author}` : "";
    setText("rating-note", rating ? `GOALS ${total} of 25${signature}` : "GOALS: not rated yet");
    byId("report-comments").replaceChildren();
    for (const comment of comments) {
      const item = add(byId("report-comments"), "li");
      const button = addButton(item, "", () => this.replayAt(comment.at_s));
      add(button, "time", formatClock(comment.at_s));
      add(button, "bdi", wordsOf(comment));
      if (mayReview) addButton(item, "Delete", () => this.remove(`comments/${comment.id}`));
    }
  }

  private remove(part: string): void {
    showFailure("results-error", () => remove(`${this.route}/${part}`).then(this.reload));
  }
}
