(** An instance on two servers that is built request by request, with correct predictions and with
    two offline schedules: the cheapest that we know, and one that ends with a copy at both. *)
From Replicheck Require Export algorithms.History.

Lemma comes_sooner x early late rs : early <= late -> comes x late rs = false ->
  comes x early rs = false.
Proof.
  intros Sooner. induction rs as [|r rs IH]; [easy|]. cbn.
  intros [First ?%IH]%orb_false_iff. apply orb_false_iff. split; [|easy].
  revert First. tests; (easy || lra).
Qed.

Lemma distinct_is_ordered rs : forall t, on_two_servers t rs -> ordered t rs.
Proof. induction rs; simpl; intuition. Qed.

Section Story.
Variable lam : R.
Hypothesis Lam : 0 < lam.

(** * Schedules that grow *)

Definition proper s := forall c, In c (copies s) -> 0 <= since c <= until c /\ (site c < 2)%nat.
Definition includes s' s := proper s' /\ forall x t, holds s x t -> holds s' x t.

Lemma prolong s x t t' : proper s -> holds s x t -> t <= t' -> exists s', includes s' s /\
  schedule_cost lam s' = schedule_cost lam s + (t' - t) /\ forall u, t <= u <= t' -> holds s' x u.
Proof.
  intros Proper (k & I & Here & Alive) Later.
  set (longer := Copy (site k) (since k) (until k + (t' - t))).
  assert (exists s', schedule_cost lam s' = schedule_cost lam s + (t' - t) /\
    In longer (copies s') /\
            (forall c, In c (copies s') -> c = longer \/ In c (copies s)) /\
            (forall c, In c (copies s) -> c = k \/ In c (copies s')))
              as (s' & Cost & New & Back & Forth).
  { destruct s as [first fetched], I as [<-|(before & after & E)%in_split].
    - exists (Schedule (first + (t' - t)) fetched). unfold schedule_cost. cbn.
      intuition (auto; lra).
    - cbn in E. subst fetched. exists (Schedule first (before ++ longer :: after)). split.
      + unfold schedule_cost. cbn. clear Proper. induction before; cbn in *; lra.
      + cbn. setoid_rewrite in_app_iff. cbn. intuition auto. }
  exists s'. unfold alive in *. repeat split; auto.
  1-3: destruct (Back c H) as [->|?%Proper]; [apply Proper in I; cbn|]; (easy || lra).
  - intros y u (c & [->|]%Forth & ? & ?); [exists longer|exists c]; unfold alive in *; cbn;
      intuition lra.
  - intros u ?. exists longer. unfold alive. cbn. intuition lra.
Qed.

(** A schedule that serves [past], reaches [t] with copies at [x] and [y], and costs at most [cost].
    The two servers may be the same. *)
Definition offer (past : list request) t x y cost := exists s, proper s /\
  (forall r, In r past -> holds s (server r) (time r) /\ time r <= t) /\
  (forall u, 0 <= u <= t -> exists z, holds s z u) /\
  holds s x t /\ holds s y t /\ schedule_cost lam s <= cost.

Lemma offer_weakens past t x y x' y' cost cost' : offer past t x y cost ->
  x' = x \/ x' = y -> y' = x \/ y' = y -> cost <= cost' -> offer past t x' y' cost'.
Proof. intros (s & ? & ? & ? & ? & ? & ?) [->| ->] [->| ->] ?; exists s; intuition lra. Qed.

Lemma offer_waits past t t' x y cost : offer past t x y cost -> t <= t' ->
  offer past t' x x (cost + (t' - t)) /\ offer past t' x y (cost + 2 * (t' - t)).
Proof.
  intros (s & Proper & Served & Cover & X & Y & Cost) Later.
  destruct (prolong s x t t' Proper X Later) as (s1 & [Proper1 More1] & Cost1 & X1).
  destruct (prolong s1 y t t' Proper1 (More1 _ _ Y) Later) as (s2 & [Proper2 More2] & Cost2 & Y2).
  assert (Cover1 : forall u, 0 <= u <= t' -> exists z, holds s1 z u).
  { intros u ?. destruct (leb_spec u t); [destruct (Cover u); [lra|eauto]|exists x; apply X1; lra].
    }
  assert (t <= t' <= t') by lra.
  split; [exists s1|exists s2]; (split; [easy|split; [|split; [|repeat split; auto; lra]]]); auto.
  1,2: intros r [? ?]%Served; split; [auto|lra].
  intros u [z ?]%Cover1. eauto.
Qed.

Lemma offer_fetches past t x y cost : offer past t x x cost -> 0 <= t -> (y < 2)%nat ->
  offer past t x y (cost + lam).
Proof.
  intros (s & Proper & Served & Cover & X & _ & Cost) ? ?.
  set (s' := Schedule (first_until s) (Copy y t t :: fetched s)). exists s'.
  assert (More : forall z u, holds s z u -> holds s' z u)
    by (intros z u (c & [|] & ?); exists c; cbn; auto).
  split; [|split; [|split; [|split; [auto|split]]]].
  - intros c [E|[<-|I]]; [apply Proper; now left|cbn; intuition lra|apply Proper; now right].
  - intros r [? ?]%Served. auto.
  - intros u [z ?]%Cover. eauto.
  - exists (Copy y t t). unfold alive. cbn. intuition lra.
  - unfold schedule_cost, s' in *. cbn [first_until fetched]. rewrite sum_cons. cbn [since until].
    lra.
Qed.

Lemma offer_serves past t x y w cost : offer past t x y cost ->
  offer (past ++ [Req t x w]) t x y cost.
Proof.
  intros (s & ? & Served & ? & ? & ?). exists s. split; [easy|]. split; [|easy].
  intros r [I|[<-|[]]]%in_app_iff; [auto|]. split; [easy|apply Rle_refl].
Qed.

Lemma offer_is_feasible past t x y cost : offer past t x y cost -> exists s,
  feasible past s /\ (forall k, In k (copies s) -> (site k < 2)%nat) /\ schedule_cost lam s <= cost.
Proof.
  intros (s & Proper & Served & Cover & _ & _ & Cost). exists s.
  split; [|split; [apply Proper|easy]]. split; [apply Proper|]. split; [apply Served|].
  intros r u [_ ?]%Served ?. destruct (Cover u) as (z & c & ? & _ & ?); [lra|eauto].
Qed.

(** * The instance *)

(** The latest request came at [t] at the newer server [x], and predicted [w]. The older server [y]
    is at least as old as [age]. The schedules cost at most [cost] and [cost + surplus]. *)
Record story past t x y w (age surplus cost : R) : Prop := {
  two_servers : x <> y /\ (x < 2)%nat /\ (y < 2)%nat;
  begun : 0 <= t;
  goes_on : forall future, on_two_servers t future -> on_two_servers 0 (past ++ future);
  keeps_word : forall future, on_two_servers t future -> correct lam future ->
    comes x (t + lam) future = w -> comes y (t + lam - age) future = false ->
    correct lam (r0 true :: past ++ future);
  with_one : offer past t x x cost;
  with_both : offer past t x y (cost + surplus) }.

Lemma story_begins : story [] 0 0 1 true lam lam 0.
Proof.
  assert (Alone : offer [] 0 0 0 0).
  { assert (holds (Schedule 0 []) 0 0)
      by (eexists; split; [now left|]; unfold alive; cbn; intuition lra).
    exists (Schedule 0 []). split; [intros ? [<-|[]]; cbn; split; [lra|lia]|]. split; [easy|].
    split; [intros u ?; replace u with 0 by lra; eauto|]. unfold schedule_cost. cbn. intuition lra.
    }
  split; auto using Rle_refl, offer_fetches. intros future _ ? Comes _. now split; [symmetry|].
Qed.

(** Each request comes [eps] later than the adversary's rules say. *)
Variable eps : R.
Hypothesis Eps : 0 < eps.

Lemma ask_newer past t x y age surplus cost pause w w' age' surplus' :
  story past t x y w age surplus cost -> 0 <= pause -> w = (pause + eps <=? lam) ->
  age' <= age + pause -> Rmin (surplus + pause) lam <= surplus' -> let t' := t + pause + eps in
  story (past ++ [Req t' x w']) t' x y w' age' surplus' (cost + pause + 2 * eps).
Proof.
  intros [(Other & ? & ?) ? Order Word One Both] ? -> Age Surplus t'.
  assert (Later : t < t') by (unfold t'; lra).
  apply (offer_waits _ _ t') in One as [One _], Both as [_ Both]; try lra.
  split; try (easy || lra); try apply offer_serves.
  - intros future ?. rewrite <- app_assoc. now apply Order.
  - intros future Two Correct Comes None. rewrite <- app_assoc.
    apply Word; [easy|now split; [symmetry|]|..].
    + etransitivity; [now apply (comes_here (Req t' x w')), distinct_is_ordered|].
      cbn. unfold t'. tests; (easy || lra).
    + cbn [app]. rewrite comes_elsewhere by auto. revert None. apply comes_sooner. unfold t'. lra.
  - apply (offer_weakens _ _ _ _ _ _ _ _ One); auto. unfold t'. lra.
  - destruct (leb_spec (surplus + pause) lam); [|apply (offer_fetches _ _ _ y) in One; [|lra|easy]];
      [apply (offer_weakens _ _ _ _ _ _ _ _ Both)|apply (offer_weakens _ _ _ _ _ _ _ _ One)];
      auto; unfold t'; piecewise.
Qed.

Lemma ask_older past t x y age surplus cost pause w' :
  story past t x y false age surplus cost -> 0 <= pause -> lam <= age + pause ->
  let t' := t + pause + eps in
  story (past ++ [Req t' y w']) t' y x w' pause (Rmin pause (lam - surplus))
    (cost + pause + surplus + 2 * eps).
Proof.
  intros [(Other & ? & ?) ? Order Word One Both] ? Ripe t'.
  assert (Later : t < t') by (unfold t'; lra).
  apply (offer_weakens _ _ _ _ y x _ (cost + surplus)) in Both; auto using Rle_refl.
  apply (offer_waits _ _ t') in One as [One _], Both as [Older Both]; try lra.
  split; try (auto; lra); try apply offer_serves.
  - intros future ?. rewrite <- app_assoc. now apply Order.
  - intros future Two Correct Comes None. rewrite <- app_assoc.
    apply Word; [easy|now split; [symmetry|]|..].
    + cbn [app]. rewrite comes_elsewhere by auto. revert None. apply comes_sooner. unfold t'. lra.
    + etransitivity; [now apply (comes_here (Req t' y w')), distinct_is_ordered|].
      cbn. unfold t'. tests; (easy || lra).
  - apply (offer_weakens _ _ _ _ _ _ _ _ Older); auto. unfold t'. lra.
  - destruct (leb_spec pause (lam - surplus)); [|apply (offer_fetches _ _ _ y) in One; [|lra|easy]];
      [apply (offer_weakens _ _ _ _ _ _ _ _ Both)|apply (offer_weakens _ _ _ _ _ _ _ _ One)];
      auto; unfold t'; piecewise.
Qed.
End Story.
