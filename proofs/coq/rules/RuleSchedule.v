(** A local rule yields a feasible schedule, at the cost that its machine adds up.

    Each fact is an induction over the requests, about the copies that [f] holds or fetches later.
    The durations matter only in that none is negative. *)
From Replicheck Require Import rules.RuleSpec algorithms.Service algorithms.Timers.

Section Schedule.
Context {S : Type} (lam : R) (p : rule S).
Hypothesis Lasting : forall q w hit came, 0 <= keep p (react p q w hit came).
Implicit Type f : @follower S.
Notation follow := (follow lam p).
Notation new_timer := (new_timer lam p).
Notation kept_until := (kept_until lam p).
Notation fetched_by := (fetched_by lam p).
Notation running f := (timers (engine f)).
Notation found f r := (held_at (engine f) (time r)).

Definition orderly f := sorted (latest (engine f)) (running f) /\ running f <> [] /\
  forall c, In c (running f) -> clock (engine f) <= snd c.

Lemma follow_fields f r :
  clock (engine (follow f r)) = time r /\ latest (engine (follow f r)) = server r /\
  running (follow f r) = set_timer (new_timer f r)
    (filter (fun c => negb (fst c =? server r)%nat && (time r <=? snd c)) (found f r)).
Proof. unfold RuleSpec.follow, held_at. now destruct advance. Qed.

Lemma follow_clock f r : clock (engine (follow f r)) = time r.
Proof. apply follow_fields. Qed.

Lemma follow_timers f r c : In c (running (follow f r)) <->
  new_timer f r = c \/ In c (found f r) /\ fst c <> server r /\ time r <= snd c.
Proof.
  destruct (follow_fields f r) as (_ & _ & ->).
  now rewrite set_timer_in, filter_In, andb_true_iff, leb_iff, negb_true_iff, Nat.eqb_neq.
Qed.

Lemma new_timer_runs f r : In (new_timer f r) (running (follow f r)).
Proof. apply follow_timers. now left. Qed.

Lemma follow_orderly f r : orderly f -> orderly (follow f r).
Proof.
  intros [O _]. split; [|split].
  - destruct (follow_fields f r) as (_ & -> & ->).
    apply (set_timer_sorted (latest (engine f)) (new_timer f r)).
    + apply filter_sorted, (advance_stores _ _ snd _ _ O).
    + intros d [_ F]%filter_In. revert F. simpl. tests; congruence.
  - pose proof (new_timer_runs f r) as I. intros None. now rewrite None in I.
  - rewrite follow_clock. intros c [<-|]%follow_timers; [|easy].
    assert (0 <= keep p (reaction_to lam p f r)) by apply Lasting. simpl. lra.
Qed.

Lemma outset_orderly w0 : orderly (outset p w0).
Proof. do 2 (split; [easy|]). intros c [<-|[]]. apply Lasting. Qed.

(** Until the next request, a copy stays if it has not expired, or if it is the last to. *)
Definition lasts f t (c : timer) := t <= snd c \/ c = final (running f).

Lemma found_iff f r c : orderly f -> In c (found f r) <-> In c (running f) /\ lasts f (time r) c.
Proof. intros [O _]. now apply (advance_keeps (latest (engine f))). Qed.

Lemma still_found f r c : orderly f -> In c (running f) ->
  BoolSpec (In c (found f r)) (~ lasts f (time r) c) (has_copy (fst c) (found f r)).
Proof.
  intros Orderly I.
  destruct (has_copy_spec (fst c) (found f r)) as [(d & J & Same)|None]; constructor.
  - rewrite <- (one_timer_each _ _ d c (proj1 Orderly)); auto. now apply found_iff in J.
  - intros Lasts. apply (None c); [now apply found_iff|easy].
Qed.

(** * When a copy is dropped *)

Lemma kept_until_later rs : forall f c, orderly f -> ordered (clock (engine f)) rs ->
  In c (running f) -> clock (engine f) <= kept_until f c rs.
Proof.
  induction rs as [|r rs IH]; intros f c Orderly O I; cbn [RuleSpec.kept_until]; [lra|].
  pose proof (proj2 (proj2 Orderly) c I).
  destruct O as [T O]. specialize (IH (follow f r)). rewrite follow_clock in IH.
  destruct (still_found f r c Orderly I); [|easy]. cbn [negb].
  tests; auto; apply (Rle_trans _ _ _ T), IH; auto using follow_orderly; apply follow_timers; auto.
Qed.

Lemma kept_past_request f r rs c : orderly f -> ordered (time r) rs ->
  In c (running (follow f r)) -> time r <= kept_until (follow f r) c rs.
Proof.
  rewrite <- (follow_clock f r). intros. apply kept_until_later; auto using follow_orderly.
Qed.

Lemma final_is_kept f r rs : orderly f -> ordered (time r) rs ->
  In (final (running f)) (running f) /\ time r <= kept_until f (final (running f)) (r :: rs).
Proof.
  intros Orderly O. destruct (final_is_latest _ _ (proj1 Orderly)) as [I _]; [apply Orderly|].
  split; [easy|]. cbn [RuleSpec.kept_until].
  destruct (still_found f r _ Orderly I) as [Found|[]]; [cbn [negb]|now right].
  tests; try lra; apply kept_past_request; auto; apply follow_timers; auto.
Qed.

Lemma fetched_later rs : forall f t k, orderly f -> ordered t rs ->
  In k (fetched_by f rs) -> t <= since k <= until k.
Proof.
  induction rs as [|r rs IH]; intros f t k Orderly; [easy|]. intros [T O].
  cbn [RuleSpec.fetched_by]. specialize (IH (follow f r) _ k (follow_orderly f r Orderly) O).
  destruct has_copy; [intros ?%IH|intros [<-|?%IH]]; try lra.
  split; [easy|]. apply kept_past_request; auto using new_timer_runs.
Qed.

(** * Where the copies are *)

(** Server [x] has a copy at [t]: one that [f] holds, or one that is fetched later. *)
Definition stocked f rs x t :=
  (exists c, In c (running f) /\ fst c = x /\ t <= kept_until f c rs) \/
  (exists k, In k (fetched_by f rs) /\ site k = x /\ alive k t).

Lemma stocked_after f r rs x t : orderly f -> time r <= t ->
  stocked (follow f r) rs x t -> stocked f (r :: rs) x t.
Proof.
  intros Orderly T [(c & [<-|(Found & Other & Live)]%follow_timers & Here & D)|(k & I & Alive)].
  - unfold stocked. cbn [RuleSpec.fetched_by].
    destruct (has_copy_spec (server r) (found f r)) as [(c & Found & Same)|_].
    + left. exists c. apply found_iff in Found as [I Lasts]; [|easy]. cbn [RuleSpec.kept_until].
      destruct (still_found f r c Orderly I); [|easy]. now rewrite Same, Nat.eqb_refl.
    + right. eexists. now split; [left|].
  - left. exists c. pose proof (proj1 (found_iff _ _ _ Orderly) Found) as [I Lasts].
    do 2 (split; [easy|]). cbn [RuleSpec.kept_until].
    destruct (still_found f r c Orderly I); [|easy]. cbn [negb]. tests; (easy || lra).
  - right. exists k. cbn [RuleSpec.fetched_by]. destruct has_copy; simpl; auto.
Qed.

Lemma always_stocked rs : forall f u n, orderly f -> ordered u rs -> In n rs ->
  stocked f rs (server n) (time n) /\ forall t, t <= time n -> exists x, stocked f rs x t.
Proof.
  induction rs as [|r rs IH]; intros f u n Orderly; [easy|]. intros [_ O] I.
  specialize (IH (follow f r) _ n (follow_orderly f r Orderly) O). split.
  - destruct I as [<-|I]; apply stocked_after; auto using Rle_refl.
    + left. exists (new_timer f r). auto using new_timer_runs, kept_past_request.
    + now apply (ordered_later rs).
    + now apply IH.
  - intros t T. destruct (leb_spec t (time r)).
    + destruct (final_is_kept f r rs Orderly O).
      eexists. left. exists (final (running f)). repeat split; (easy || lra).
    + destruct I as [<-|[_ Cover]%IH]; [lra|]. destruct (Cover t T) as [x Stocked].
      exists x. apply stocked_after; (easy || lra).
Qed.

Lemma stocked_holds w0 rs x t : 0 <= t -> stocked (outset p w0) rs x t ->
  holds (rule_schedule lam p w0 rs) x t.
Proof.
  intros T [(c & [<-|[]] & Here & D)|(k & I & Alive)].
  - eexists. now split; [left|].
  - exists k. now split; [right|].
Qed.

Theorem rule_schedule_is_feasible w0 rs : ordered 0 rs -> feasible rs (rule_schedule lam p w0 rs).
Proof.
  intros O. pose proof (outset_orderly w0) as Orderly. split; [|split].
  - intros k [<-|I]; [|now apply (fetched_later rs (outset p w0))].
    split; [apply Rle_refl|]. apply (kept_until_later _ (outset p w0)); simpl; auto.
  - intros r I. apply stocked_holds; [now apply (ordered_later rs)|].
    now apply (always_stocked _ _ 0).
  - intros r t I [T0 T]. destruct (always_stocked rs _ 0 r Orderly O I) as [_ Cover].
    destruct (Cover t T) as [x (k & ? & _ & ?)%stocked_holds]; eauto.
Qed.

(** * The cost *)

Lemma cost_of_copies rs : forall f, orderly f ->
  paid (engine f) + sum (fun c => kept_until f c rs - clock (engine f)) (running f)
  + sum (fun k => lam + (until k - since k)) (fetched_by f rs)
  = paid (engine (fold_left follow rs f)).
Proof.
  induction rs as [|r rs IH]; intros f Orderly; [simpl; rewrite sum_zero; intros; lra|].
  cbn [fold_left]. rewrite <- IH by now apply follow_orderly.
  set (later c := kept_until (follow f r) c rs). set (held := found f r).
  set (if_held (c : timer) := if (fst c =? server r)%nat then later (new_timer f r)
                              else if time r <=? snd c then later c else time r).
  destruct (advance_stores _ (time r) if_held _ (clock (engine f)) (proj1 Orderly)) as [O Stored].
  fold (found f r) in O, Stored. fold held in O, Stored.
  rewrite (sum_eq _
      (fun c => (if has_copy (fst c) held then if_held c else snd c) - clock (engine f))),
    Stored by (intros; cbn [RuleSpec.kept_until]; fold held; now destruct has_copy).
  assert (Paid : paid (engine (follow f r)) =
    paid (engine f) + fst (advance (clock (engine f)) (time r) (running f))
    + if has_copy (server r) held then 0 else lam).
  { unfold RuleSpec.follow, held, held_at. now destruct advance. }
  rewrite Paid. destruct (follow_fields f r) as (-> & _ & ->).
  rewrite set_timer_sum, sum_filter. cbn [RuleSpec.fetched_by]. fold held.
  set (others (c : timer) := if _ && _ then _ else 0).
  destruct (has_copy_spec (server r) held) as [(c & I & Here)|None].
  - rewrite (sum_change others (fun c => if_held c - time r) _ c (sorted_nodup _ _ O) I).
    + unfold others at 2, if_held, later. rewrite Here, Nat.eqb_refl. cbn [negb andb]. lra.
    + intros d J Other. unfold others, if_held, later. tests; try lra.
      all: destruct Other; apply (one_timer_each _ _ _ _ O); congruence.
  - rewrite (sum_eq (fun c => if_held c - time r) others).
    + rewrite sum_cons. cbn [since until]. lra.
    + intros d Other%None. unfold others, if_held, later. tests; (easy || lra).
Qed.

Theorem rule_schedule_has_the_cost w0 rs :
  schedule_cost lam (rule_schedule lam p w0 rs) = horizon_cost lam p w0 rs.
Proof.
  unfold horizon_cost. rewrite <- cost_of_copies by apply outset_orderly.
  unfold schedule_cost. simpl. lra.
Qed.
End Schedule.
