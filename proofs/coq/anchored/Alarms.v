(** What the specification's operations do to the holders, and to the alarms of one server. *)
From Replicheck Require Export anchored.Model.

Lemma is_in_iff l x : is_in l x = true <-> In x l.
Proof.
  unfold is_in. rewrite existsb_exists. setoid_rewrite Nat.eqb_eq.
  split; [now intros (? & ? & ->)|eauto].
Qed.

Lemma some_iff {A} (l : list A) : some l = true <-> exists x, In x l.
Proof. destruct l; simpl; split; eauto; [easy|now intros []]. Qed.

Lemma nothing_in {A} (l : list A) : (forall x, ~ In x l) -> l = [].
Proof. destruct l as [|x l]; [easy|]. intros N. destruct (N x). now left. Qed.

Lemma only_one {A} (l : list A) a : NoDup l -> (forall x, In x l <-> x = a) -> l = [a].
Proof.
  intros [|x rest N _] Only; [now destruct (proj2 (Only a))|].
  assert (x = a) as -> by (apply Only; now left). f_equal. apply nothing_in.
  intros y I. assert (y = a) by (apply Only; now right). congruence.
Qed.

Lemma release_eq x l : release x l = if some (without x l) then without x l else l.
Proof. unfold release. now destruct without. Qed.

Lemma release_absent x l : ~ In x l -> release x l = l.
Proof. intros N. rewrite release_eq, without_absent by easy. now destruct some. Qed.

Lemma in_alarms_of a q : In a q <-> In a (alarms_of (owner a) q).
Proof. unfold alarms_of. rewrite filter_In, Nat.eqb_refl. tauto. Qed.

Lemma alarms_of_filter x p q : alarms_of x (filter p q) = filter p (alarms_of x q).
Proof.
  induction q as [|a q IH]; simpl; [easy|].
  destruct (p a) eqn:P; simpl; tests; simpl; rewrite ?P; congruence.
Qed.

Lemma alarms_of_cancel x y q :
  alarms_of x (cancel y q) = if (x =? y)%nat then [] else alarms_of x q.
Proof.
  induction q as [|a q IH]; simpl; [now tests|].
  destruct (Nat.eqb_spec (owner a) y); simpl; rewrite IH; tests; congruence.
Qed.

Lemma alarms_of_enqueue x new q : alarms_of (owner new) q = [] ->
  alarms_of x (enqueue new q) = if (x =? owner new)%nat then [new] else alarms_of x q.
Proof.
  induction q as [|a q IH]; simpl; [tests; congruence|].
  destruct (Nat.eqb_spec (owner a) (owner new)); [easy|]. intros None.
  destruct (_ <=? _); simpl; rewrite ?(IH None); tests; congruence.
Qed.

Lemma alarms_of_set x new q :
  alarms_of x (set_alarm new q) = if (x =? owner new)%nat then [new] else alarms_of x q.
Proof.
  unfold set_alarm. rewrite alarms_of_enqueue; rewrite alarms_of_cancel; tests; congruence.
Qed.

(** * Ringing. The order of the alarms does not matter if at most one of them drops a copy. *)

Lemma ring_quietly t held due : (forall a, In a due -> release (owner a) held = held) ->
  forall now, ring now t held due = (INR (length held) * (t - now), held).
Proof.
  induction due as [|a due IH]; simpl; intros Quiet now; rewrite sum_const; [easy|].
  rewrite Quiet, IH by auto. simpl. f_equal. lra.
Qed.

Lemma ring_once t held a due : NoDup held -> In (owner a) held ->
  some (without (owner a) held) = true -> In a due ->
  (forall b, In b due -> In (owner b) held -> b = a) ->
  forall now, ring now t held due =
    (INR (length held) * (t - now) - (t - rings_at a), without (owner a) held).
Proof.
  intros Distinct Holds Others. induction due as [|b due IH]; [easy|]. intros I Only now. simpl.
  rewrite sum_const. destruct (in_dec Nat.eq_dec (owner b) held) as [J|N].
  - rewrite (Only b (or_introl eq_refl) J), release_eq, Others, ring_quietly.
    + simpl. rewrite (length_without (owner a) held), S_INR by easy. f_equal. lra.
    + intros c C. apply release_absent. intros [K []]%in_without. f_equal. apply Only; simpl; auto.
  - rewrite release_absent, IH; auto.
    + simpl. f_equal. lra.
    + destruct I; congruence.
    + simpl in Only. auto.
Qed.
