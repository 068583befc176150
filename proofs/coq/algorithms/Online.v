(** The schedule of Algorithm 1 is made online, under any rule for the durations. *)
From Replicheck Require Import algorithms.Service algorithms.Schedule.
From Replicheck Require Theorems.

(** * A rule changes only the predictions, and from the past alone *)

Lemma by_rule_ordered rule rs : forall earlier t, ordered t rs ->
  ordered t (by_rule rule earlier rs).
Proof. induction rs; simpl; intuition. Qed.

Lemma by_rule_on_two_servers rule rs : forall earlier t,
  on_two_servers t rs -> on_two_servers t (by_rule rule earlier rs).
Proof. induction rs; simpl; intuition. Qed.

Lemma by_rule_app rule past rs : forall earlier, by_rule rule earlier (past ++ rs)
  = by_rule rule earlier past ++ by_rule rule (rev past ++ earlier) rs.
Proof. induction past; simpl; intros; [easy|]. now rewrite IHpast, <- app_assoc. Qed.

Lemma by_rule_feasible rule earlier rs s : feasible (by_rule rule earlier rs) s <-> feasible rs s.
Proof.
  assert (Same : forall P : R -> nat -> Prop,
    (forall r, In r (by_rule rule earlier rs) -> P (time r) (server r)) <->
    (forall r, In r rs -> P (time r) (server r))).
  { intros P. rewrite <- !Forall_forall. revert earlier.
    induction rs; simpl; intros; [easy|]. now rewrite !Forall_cons_iff, IHrs. }
  pose proof (Same (fun t x => holds s x t)).
  pose proof (Same (fun u _ => forall t, 0 <= t <= u -> exists c, In c (copies s) /\ alive c t))
    as [Back Forth].
  unfold feasible, holds in *. intuition eauto.
Qed.

Lemma two_servers_ordered rs : forall t, on_two_servers t rs -> ordered t rs.
Proof. induction rs; simpl; intuition. Qed.

Section Online.
Variables lam alpha : R.
Hypotheses (Lam : 0 < lam) (Alpha : 0 <= alpha <= 1).

Lemma future_is_unseen run_out r later r' later' x t : t < time r -> t < time r' ->
  forall past m u, well_formed m ->
  ordered u (past ++ r :: later) -> ordered u (past ++ r' :: later') ->
  present lam alpha run_out m (past ++ r :: later) x t ->
  present lam alpha run_out m (past ++ r' :: later') x t.
Proof.
  intros Early Early'. induction past as [|p past IH]; cbn [app]; intros m u Formed [_ O] [_ O'].
  { now rewrite !present_before. }
  specialize (IH _ _ (serve_well_formed _ _ Lam Alpha m p Formed) O O').
  destruct (leb_spec (time p) t); [|now rewrite !present_before].
  intros Present. apply (present_split _ _ Lam Alpha) in Present; auto.
  apply (present_split _ _ Lam Alpha); tauto.
Qed.
End Online.

Theorem algorithm_1_online : Theorems.algorithm_1_online.
Proof.
  intros lam alpha run_out Lam Alpha. split.
  - intros w0 rs O%two_servers_ordered. now apply schedule_feasible.
  - intros w0 past r later r' later' x t O%two_servers_ordered O'%two_servers_ordered Early Early'.
    rewrite !holds_iff by easy. intros [T Present]. split; [easy|]. revert Present.
    apply future_is_unseen with (u := 0); auto using boot_well_formed.
Qed.

Theorem duration_rule_schedule : Theorems.duration_rule_schedule.
Proof.
  intros lam alpha rule Lam Alpha. split.
  - intros run_out. destruct (algorithm_1_online lam alpha run_out Lam Alpha) as [Feasible Unseen].
    split.
    + intros w0 rs Two. eapply by_rule_feasible. now apply Feasible, by_rule_on_two_servers.
    + intros w0 past r later r' later' x t Two Two' Early Early'.
      apply (by_rule_on_two_servers rule _ [r0 w0]) in Two, Two'. rewrite !by_rule_app in *.
      now apply Unseen.
  - intros w0 rs O. split; [|now rewrite !schedule_costs].
    intros run_out. eapply by_rule_feasible. now apply schedule_feasible, by_rule_ordered.
Qed.
