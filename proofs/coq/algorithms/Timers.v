(** Which copies outlast a wait, and what they store. This holds for any durations. *)
From Replicheck Require Export algorithms.Service.

Definition final (q : list timer) := List.last q (0%nat, 0).

Lemma final_is_latest l q : sorted l q -> q <> [] ->
  In (final q) q /\ forall c, In c q -> snd c <= snd (final q).
Proof.
  induction q as [|c [|d q] IH]; [easy|..]; intros [O First] _.
  - split; [now left|]. intros ? [<-|[]]. apply Rle_refl.
  - destruct (IH O) as [I Latest]; [easy|]. split; [now right|].
    intros ? [<-|J]; [apply (First _ I)|apply (Latest _ J)].
Qed.

Lemma advance_keeps l t c q : forall a, sorted l q ->
  In c (snd (advance a t q)) <-> In c q /\ (t <= snd c \/ c = final q).
Proof.
  induction q as [|[x e] q IH]; intros a; [simpl; tauto|]. intros [O First].
  destruct q as [|d q]; [cbn; intuition|].
  change (final (_ :: d :: q)) with (final (d :: q)).
  destruct (final_is_latest l (d :: q) O) as [Final _]; [easy|].
  remember (d :: q) as rest. rewrite advance_cons by now subst. destruct (leb_spec t e).
  - split; [|tauto]. intros I. split; [easy|left].
    destruct I as [<-|I%First]; simpl in *; lra.
  - specialize (IH e O). destruct (advance e t rest). simpl in *. rewrite IH. split; [tauto|].
    intros [[<-|] Kept]; [|tauto]. destruct Kept as [| ->]; [simpl in *; lra|auto].
Qed.

Lemma one_timer_each l q c d : sorted l q -> In c q -> In d q -> fst c = fst d -> c = d.
Proof.
  induction q as [|a q IH]; [easy|]. intros [O First] [->|I] [->|J] Same; auto.
  - now apply First in J.
  - symmetry in Same. now apply First in I.
Qed.

Lemma has_copy_spec x q :
  BoolSpec (exists c, In c q /\ fst c = x) (forall c, In c q -> fst c <> x) (has_copy x q).
Proof.
  unfold has_copy. destruct existsb eqn:E; constructor.
  - apply existsb_exists in E as (c & ? & ?%Nat.eqb_eq). eauto.
  - intros c I Same%Nat.eqb_eq. apply not_true_iff_false in E. apply E, existsb_exists. eauto.
Qed.

(** The storage of a wait is that of each copy, until it expires or the wait ends. *)
Lemma advance_stores l t (f : timer -> R) q : forall a, sorted l q ->
  let held := snd (advance a t q) in
  sorted l held /\
  sum (fun c => (if has_copy (fst c) held then f c else snd c) - a) q
  = fst (advance a t q) + sum (fun c => f c - t) held.
Proof.
  assert (All : forall a q, sum (fun c => (if has_copy (fst c) q then f c else snd c) - a) q
                            = storage q (t - a) + sum (fun c => f c - t) q).
  { intros a p. unfold storage. rewrite <- sum_add. apply sum_eq. intros c I.
    destruct (has_copy_spec (fst c) p) as [|None]; [lra|now destruct (None c)]. }
  induction q as [|[x e] q IH]; intros a O; [split; [easy|apply All]|].
  destruct q as [|d q]; [split; [easy|apply All]|].
  remember (d :: q) as rest. rewrite advance_cons by now subst.
  destruct (t <=? e); [split; [easy|apply All]|]. destruct O as [O First].
  pose proof (fun c => advance_keeps l t c rest e O) as Keeps. destruct (IH e O) as [O' Sum].
  destruct (advance e t rest) as [cost held]. cbn [fst snd] in *. split; [easy|].
  unfold storage. rewrite !sum_cons. cbn [fst snd].
  destruct (has_copy_spec x held) as [(c & [I%First _]%Keeps & <-)|_]; [easy|].
  rewrite !Rplus_assoc, <- Sum, <- sum_add. f_equal. apply sum_eq. intros; lra.
Qed.
