(** Tests for the specification's propositions, each proved to decide its proposition. *)
From Coq Require Import Lqa.
From Replicheck Require Export Spec AnchoredSpec BalancedSpec.

Fixpoint is_correct lam rs :=
  match rs with
  | [] => true
  | r :: later => eqb (within r) (truth lam r later) && is_correct lam later
  end.

Lemma is_correct_iff lam rs : is_correct lam rs = true <-> correct lam rs.
Proof. induction rs; simpl; [easy|]. now rewrite andb_true_iff, eqb_true_iff, IHrs. Qed.

(** Some copy always exists up to [t] if, whenever one ends before [t], another one goes on. *)
Definition is_covered l t := forallb (fun c => (t <=? until c) ||
  existsb (fun d => (since d <=? until c) && negb (until d <=? until c)) l) l.

Definition is_feasible rs s :=
  forallb (fun c => (0 <=? since c) && (since c <=? until c)) (copies s) &&
  forallb (fun r => is_covered (copies s) (time r) && existsb
    (fun c => (site c =? server r)%nat && (since c <=? time r) && (time r <=? until c))
        (copies s)) rs.

Lemma not_leb a b : negb (a <=? b) = true <-> b < a.
Proof. rewrite negb_true_iff, <- not_true_iff_false, Qle_bool_iff. lra. Qed.

Lemma longest_begun t first l : since first <= t -> exists c, In c (first :: l) /\ since c <= t /\
  forall d, In d (first :: l) -> since d <= t -> until d <= until c.
Proof.
  intros Begun. induction l as [|e l (c & I & C & Longest)].
  - exists first. simpl. repeat split; auto. intros d [<-|[]]; lra.
  - assert (since e <= t /\ until c <= until e \/ (t < since e \/ until e <= until c)) as [|]
      by lra;
      [exists e|exists c]; (split; [simpl in *; tauto|split; [easy|]]);
      intros d D ?; (assert (e = d \/ In d (first :: l)) as [<-|?%Longest] by (simpl in *; tauto));
        lra.
Qed.

Lemma just_after u t l : u < t -> exists v, u < v <= t /\
  forall d, In d l -> since d <= v -> since d <= u.
Proof.
  intros Later. induction l as [|e l (v & V & None)]; [exists t; split; [lra|easy]|].
  assert (u < since e <= v \/ (since e <= u \/ v < since e)) as [|] by lra;
    [exists ((u + since e) * (1 # 2))|exists v]; (split; [lra|]);
    intros d [<-|I] ?; try apply (None d I); lra.
Qed.

Lemma is_covered_iff s t : (forall c, In c (copies s) -> 0 <= since c <= until c) ->
  is_covered (copies s) t = true <->
  forall u, 0 <= u <= t -> exists c, In c (copies s) /\ alive c u.
Proof.
  intros Proper. unfold is_covered, alive. rewrite forallb_forall.
  setoid_rewrite orb_true_iff. setoid_rewrite existsb_exists. setoid_rewrite andb_true_iff.
  setoid_rewrite not_leb. setoid_rewrite Qle_bool_iff. split.
  - intros Goes_on u U.
    destruct (longest_begun u (Copy 0 0 (first_until s)) (fetched s) (proj1 U))
      as (c & I & ? & Longest).
    exists c. split; [easy|].
    destruct (Goes_on c I) as [|(d & J & ? & ?)]; [|specialize (Longest d J)]; lra.
  - intros Cover c I%(fun I => Proper c I).
    destruct (Qlt_le_dec (until c) t) as [Early|]; [right|now left].
    destruct (just_after _ _ (copies s) Early) as (v & V & None), (Cover v) as (d & J & ?); [lra|].
    exists d. specialize (None d J). split; [easy|lra].
Qed.

Theorem is_feasible_iff rs s : is_feasible rs s = true <-> feasible rs s.
Proof.
  unfold is_feasible, feasible. rewrite andb_true_iff, !forallb_forall.
  generalize (is_covered_iff s). generalize (is_covered (copies s)). intros covered Covered.
  setoid_rewrite andb_true_iff. setoid_rewrite existsb_exists. do 2 setoid_rewrite andb_true_iff.
  setoid_rewrite Nat.eqb_eq. setoid_rewrite Qle_bool_iff. split.
  - intros [Proper Each]. split; [easy|]. split.
    + intros r [_ (c & ?)]%Each. exists c. unfold alive. tauto.
    + intros r t [Cover _]%Each. now apply (Covered (time r)).
  - intros (Proper & Local & Cover). split; [easy|]. intros r I. split.
    + apply Covered; eauto.
    + destruct (Local r I) as (c & ?). exists c. unfold alive in *. tauto.
Qed.

(** Equality of what the comparisons compute. *)
Definition same_cost (found : option Q) cost :=
  match found with Some c => Qeq_bool c cost | None => false end.
Fixpoint same_requests a b :=
  match a, b with
  | [], [] => true
  | r :: a, n :: b => Qeq_bool (time r) (time n) && (server r =? server n)%nat
                      && eqb (within r) (within n) && same_requests a b
  | _, _ => false
  end.

(** The same initial copy, and the same fetched ones in any order. *)
Definition among a b := forallb (fun c => existsb (fun d =>
  (site c =? site d)%nat && Qeq_bool (since c) (since d) && Qeq_bool (until c) (until d)) b) a.
Definition same_schedule a b :=
  Qeq_bool (first_until a) (first_until b) && (length (fetched a) =? length (fetched b))%nat &&
  among (fetched a) (fetched b) && among (fetched b) (fetched a).

(** The same state of `anchored`, with its holders in any order. *)
Definition same_mark a b :=
  match a, b with
  | UNMARKED, UNMARKED | EXPECTED, EXPECTED | WARY, WARY | RECENT, RECENT => true
  | _, _ => false
  end.
Definition same_alarm a b :=
  (owner a =? owner b)%nat && Qeq_bool (rings_at a) (rings_at b) && same_mark (marked a) (marked b).
Definition same_system a b :=
  Qeq_bool (moment a) (moment b) && Qeq_bool (spent a) (spent b) && eqb (armed a) (armed b) &&
  (length (holders a) =? length (holders b))%nat && forallb (is_in (holders a)) (holders b) &&
  (length (alarms a) =? length (alarms b))%nat &&
  forallb (fun pair => same_alarm (fst pair) (snd pair)) (combine (alarms a) (alarms b)).
