(** What the memory of "wary" says about the history. With correct predictions no server is ever
    misled, so the policy is Algorithm 1. *)
From Replicheck Require Import algorithms.Service.

Definition latest_at (seen : list request) x := find (fun p => (server p =? x)%nat) seen.

Section Memory.
Variable lam : R.
Hypothesis Lam : 0 < lam.

Definition as_told seen r := Req (time r) (server r) (wary_rule lam seen r).

(** [h] is the history of the requests [seen], as Algorithm 1 was told them. *)
Definition remembers h seen := forall x,
  match latest_at seen x with
  | Some p => asked h x = time p /\ soon h x = within p || misled lam seen x
  | None => asked h x = -2 * lam /\ misled lam seen x = false
  end.

Lemma misled_elsewhere seen r x : x <> server r -> misled lam (r :: seen) x = misled lam seen x.
Proof. intros Other%Nat.eqb_neq. simpl. now rewrite Other, orb_false_r. Qed.

Lemma remembers_start w0 : remembers (start lam w0) [r0 w0].
Proof. intros [|x]; cbn; [now rewrite orb_false_r|easy]. Qed.

Lemma remembers_next h seen r : remembers h seen -> remembers (next h (as_told seen r)) (r :: seen).
Proof.
  intros Remembers x. unfold latest_at. cbn [find next asked soon as_told server time within].
  destruct (Nat.eqb_spec (server r) x) as [<-|]; [now rewrite !update_same|].
  rewrite misled_elsewhere, !update_other by auto. apply Remembers.
Qed.

(** A server is misled by a short gap after a short copy, and has only long copies afterwards. *)
Lemma misled_here h seen r : remembers h seen -> 0 <= time r -> let s := server r in
  (misled lam seen s = true -> soon h s = true) /\
  misled lam (r :: seen) s = misled lam seen s || negb (soon h s) && (time r <=? asked h s + lam).
Proof.
  intros Remembers T s. specialize (Remembers s). cbn [misled]. unfold belies.
  fold s (latest_at seen s). rewrite Nat.eqb_refl.
  destruct (latest_at seen s) as [p|], Remembers as [-> ->].
  - now destruct (within p), (misled lam seen s).
  - split; [easy|]. tests; [lra|now rewrite andb_false_r].
Qed.

Lemma never_misled rs : forall seen, correct lam rs -> (forall x, misled lam seen x = false) ->
  (forall x p, latest_at seen x = Some p -> within p = comes x (time p + lam) rs) ->
  by_rule (wary_rule lam) seen rs = rs.
Proof.
  induction rs as [|r rs IH]; [easy|]. intros seen [Right Correct] Trusting Promised.
  assert (Still : forall x, misled lam (r :: seen) x = false).
  { intros x. simpl. rewrite Trusting. unfold belies. specialize (Promised (server r)).
    unfold latest_at in Promised. destruct find as [p|]; [|apply andb_false_r].
    rewrite (Promised p eq_refl). simpl. rewrite Nat.eqb_refl.
    destruct (time r <=? _); simpl; now rewrite !andb_false_r. }
  cbn [by_rule]. rewrite IH; auto.
  - unfold wary_rule. rewrite Still, orb_false_r. now destruct r.
  - intros x p. unfold latest_at. cbn [find]. destruct (Nat.eqb_spec (server r) x) as [<-|].
    + now intros [= <-].
    + intros ->%Promised. apply comes_elsewhere. auto.
Qed.

Lemma wary_is_algorithm_1 alpha w0 rs : correct lam (r0 w0 :: rs) ->
  wary lam alpha w0 rs = algorithm_1 lam alpha w0 rs.
Proof.
  intros [Right Correct]. unfold wary. rewrite never_misled; auto.
  - intros x. apply andb_false_r.
  - intros [|x] p; [now intros [= <-]|easy].
Qed.
End Memory.
