(** What the proofs remember of the requests so far: each server's latest request. *)
From Replicheck Require Export algorithms.Arithmetic.

(** [asked x] is the time of that request, and [soon x] its prediction. A server that has had
    none looks as if it had one at -2λ, so its first gap is long. *)
Record history := History { now : R; last : nat; asked : nat -> R; soon : nat -> bool }.

Definition update {A} (f : nat -> A) (s : nat) (v : A) x := if (x =? s)%nat then v else f x.

Lemma update_same {A} f s (v : A) : update f s v s = v.
Proof. unfold update. now rewrite Nat.eqb_refl. Qed.

Lemma update_other {A} f s (v : A) x : x <> s -> update f s v x = f x.
Proof. unfold update. now intros ->%Nat.eqb_neq. Qed.

Definition start lam w0 :=
  History 0 0 (update (fun _ => -2 * lam) 0 0) (update (fun _ => false) 0 w0).
Definition next h r :=
  History (time r) (server r) (update (asked h) (server r) (time r))
    (update (soon h) (server r) (within r)).

(** The same requests under other predictions. *)
Definition retold h said := History (now h) (last h) (asked h) said.

Definition sane lam h := 0 <= now h /\ asked h (last h) = now h /\
  forall x, asked h x <= now h /\ (0 <= asked h x \/ asked h x = -2 * lam /\ soon h x = false).

Lemma sane_start lam w0 : 0 < lam -> sane lam (start lam w0).
Proof.
  split; [|split]; [simpl; lra|easy|].
  intros [|x]; cbn; (split; [lra|]); [left; lra|now right].
Qed.

Lemma sane_next lam h r : sane lam h -> now h <= time r -> sane lam (next h r).
Proof.
  intros (N & L & X) T. split; [|split]; simpl; [lra|apply update_same|].
  intros x. destruct (X x). unfold update. tests; split; auto; lra.
Qed.

Lemma asked_past lam h x : sane lam h -> asked h x <= now h.
Proof. intros (_ & _ & X). apply X. Qed.

Lemma asked_range lam h x : sane lam h -> 0 <= asked h x <= now h \/ asked h x = -2 * lam.
Proof. intros (_ & _ & X). specialize (X x). tauto. Qed.

Lemma ordered_later rs : forall t r, ordered t rs -> In r rs -> t <= time r.
Proof.
  induction rs; simpl; intros t r; [tauto|].
  intros [? O] [->|I]; auto. specialize (IHrs _ _ O I). lra.
Qed.

(** Sums over all servers run over a list such as this. *)
Lemma servers_exist rs : exists l, NoDup l /\ In 0%nat l /\ forall r, In r rs -> In (server r) l.
Proof.
  exists (nodup Nat.eq_dec (0%nat :: map server rs)). split; [apply NoDup_nodup|].
  split; intros; apply nodup_In; simpl; auto using in_map.
Qed.

(** A sum over servers, of a function of each one's latest request. *)
Definition total servers (f : R -> bool -> R) h := sum (fun x => f (asked h x) (soon h x)) servers.

Lemma total_next servers f h r : NoDup servers -> In (server r) servers ->
  total servers f (next h r) =
  total servers f h + f (time r) (within r) - f (asked h (server r)) (soon h (server r)).
Proof.
  intros N I. unfold total.
  rewrite (sum_change (fun x => f (asked h x) (soon h x)) _ _ _ N I); simpl.
  - now rewrite !update_same.
  - intros. now rewrite !update_other.
Qed.

Lemma total_start servers f lam w0 : NoDup servers -> In 0%nat servers -> f (-2 * lam) false = 0 ->
  total servers f (start lam w0) = f 0 w0.
Proof. intros N I Z. unfold total. rewrite (sum_single _ _ _ N I); [easy|]. now intros [|x]. Qed.

(** * A request's share of OPTL (section 8) *)

Definition charge lam h r := Rmin (time r - asked h (server r)) lam.
Definition share lam h r := charge lam h r + Rmax (time r - now h - lam) 0.
Fixpoint shares lam h rs :=
  match rs with [] => 0 | r :: later => share lam h r + shares lam (next h r) later end.

(** * Correct predictions *)

Definition comes x deadline rs :=
  existsb (fun n => (server n =? x)%nat && (time n <=? deadline)) rs.

(** The predictions in [h] are right about the requests [rs] that are still to come. *)
Definition promised lam h rs := forall x, soon h x = comes x (asked h x + lam) rs.

Lemma comes_late x deadline t rs : ordered t rs -> deadline < t -> comes x deadline rs = false.
Proof.
  revert t. induction rs as [|r rs IH]; simpl; intros t; [easy|].
  intros [T O] D. rewrite (IH _ O) by lra. tests; (easy || lra).
Qed.

Lemma comes_here r rs deadline : ordered (time r) rs ->
  comes (server r) deadline (r :: rs) = (time r <=? deadline).
Proof.
  intros O. simpl. rewrite Nat.eqb_refl. tests; [easy|]. now apply (comes_late _ _ _ _ O).
Qed.

Lemma comes_elsewhere x r rs deadline : x <> server r ->
  comes x deadline (r :: rs) = comes x deadline rs.
Proof. intros N. simpl. tests; congruence. Qed.

Lemma promised_start lam w0 rs : 0 < lam -> ordered 0 rs -> w0 = truth lam (r0 w0) rs ->
  promised lam (start lam w0) rs.
Proof. intros L O E [|x]; [exact E|]. symmetry. apply (comes_late _ _ _ _ O). cbn. lra. Qed.

Lemma promised_next lam h r rs : promised lam h (r :: rs) -> within r = truth lam r rs ->
  promised lam (next h r) rs.
Proof.
  intros P E x. simpl. unfold update. tests; [now subst|].
  rewrite (P x). now apply comes_elsewhere.
Qed.

(** No promise of "within" is overdue at [r], and [r] itself comes as was predicted. *)
Definition expected lam h r :=
  (forall x, soon h x = true -> time r <= asked h x + lam) /\
  (soon h (server r) = false -> asked h (server r) + lam < time r).

Lemma promised_expected lam h r rs : ordered (time r) rs -> promised lam h (r :: rs) ->
  expected lam h r.
Proof.
  intros O P. split.
  - intros x. rewrite (P x). destruct (leb_spec (time r) (asked h x + lam)); [easy|].
    rewrite (comes_late _ _ (time r)); [easy| |easy]. split; [lra|easy].
  - rewrite (P _), comes_here by easy. now tests.
Qed.
