import { call, messageOf, post } from "../api.ts";
import { type Comment, type Report, wordsOf } from "../results/report.ts";
import { byId, onClick, setText } from "../ui/dom.ts";
import { onSubmit } from "../ui/failure.ts";
import { formatClock } from "../ui/format.ts";
import { showToast } from "../ui/toast.ts";
import type { Replay } from "./replay.ts";

/** A comment is shown from just before its moment, until so long after. */
const EARLY_S = 0.1;
const READING_S = 6;

/** An instructor's comments, as marks on a replay's timeline and captions over its picture. */
export class Commentary {
  private comments: Comment[] = [];
  private markedHz = 0;

  constructor(
    private readonly attemptId: string,
    private readonly replay: Replay,
  ) {
    const [dialog, text] = [
      byId<HTMLDialogElement>("commenting"),
      byId<HTMLTextAreaElement>("comment-text"),
    ];
    replay.onMove = () => this.show();
    onClick("replay-comment", () => {
      replay.seek(replay.seconds);
      setText("comment-title", `Comment at ${formatClock(replay.seconds)}`);
      dialog.showModal();
    });
    onSubmit(byId("comment-form"), "comment-error", async () => {
      await post(`${this.route}/comments`, { at_s: replay.seconds, text: text.value });
      text.value = "";
      dialog.close();
      this.load();
    });
    this.load();
  }

  load(): void {
    call<Report>(this.route).then(
      ({ comments = [] }) => {
        [this.comments, this.markedHz] = [comments, 0];
        this.show();
      },
      (error) => showToast(messageOf(error)),
    );
  }

  private get route(): string {
    return `attempts/${encodeURIComponent(this.attemptId)}`;
  }

  private show(): void {
    const { seconds, rateHz } = this.replay;
    if (rateHz !== this.markedHz)
      byId("commented").replaceChildren(
        ...this.comments.map(({ at_s }) => new Option("", String(Math.round(at_s * rateHz)))),
      );
    this.markedHz = rateHz;
    const present = this.comments.filter(
      ({ at_s }) => seconds >= at_s - EARLY_S && seconds < at_s + READING_S,
    );
    setText("caption", present.map(wordsOf).join("\n"));
  }
}
