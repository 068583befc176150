(** A real algorithm meets the definition of an online algorithm. *)
From Coq Require Import Lra.
From Replicheck Require Import Spec GameInstance.
From Replicheck Require Theorems.

Definition last_time (rs : list request) := fold_right Rmax 0 (map time rs).

Lemma last_time_nonnegative rs : 0 <= last_time rs.
Proof. induction rs; [apply Rle_refl|eapply Rle_trans; [eassumption|apply Rmax_r]]. Qed.

Lemma last_time_is_last rs r : In r rs -> time r <= last_time rs.
Proof.
  induction rs as [|first rs IH]; [easy|].
  intros [->|Listed%IH]; [apply Rmax_l|eapply Rle_trans; [eassumption|apply Rmax_r]].
Qed.

Lemma next_is_earliest past : forall t r later n,
  on_two_servers t (past ++ r :: later) -> In n (r :: later) -> time r <= time n.
Proof.
  induction past as [|first past IH]; intros t r later n (_ & _ & Rest); [|eauto].
  intros [->|Listed]; [|destruct (all_later _ _ _ Rest Listed)]; lra.
Qed.

Theorem online_example : Theorems.online_example.
Proof.
  intros lam Price. set (copy_for := fun r => Copy _ _ _). split.
  - (* Each request has its own copy, and the initial copy covers all times. *)
    intros _ rs Ordered. fold (last_time rs). split; [|split].
    + intros c [<-|(r & <- & Listed)%in_map_iff]; cbn - [last_time].
      * pose proof (last_time_nonnegative rs). lra.
      * destruct (all_later _ _ _ Ordered Listed), (within r); lra.
    + intros r Listed. exists (copy_for r). split; [right; now apply in_map|].
      unfold alive. cbn. split; [reflexivity|destruct (within r); lra].
    + intros r t Last%last_time_is_last Between. eexists. split; [now left|].
      unfold alive. cbn - [last_time]. lra.
  - (* A copy that is there before the next request is the initial one, or that of a past
       request. *)
    intros _ past r later r' later' x t Ordered _ Early Early' (c & Listed & Here & Alive).
    fold (last_time (past ++ r' :: later')). destruct Listed as [<-|(n & <- & Listed)%in_map_iff].
    + eexists. split; [now left|]. split; [exact Here|].
      pose proof (last_time_is_last _ r' (in_elt r' past later')).
      unfold alive in *. cbn - [last_time] in *. lra.
    + apply in_app_or in Listed as [Past|Future%(next_is_earliest past 0)]; [| |assumption].
      * exists (copy_for n). split; [right; apply in_map, in_or_app; now left|easy].
      * destruct Alive as [Begun _]. cbn in Begun. lra.
Qed.
