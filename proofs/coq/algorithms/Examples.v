(** The hypotheses of the upper bounds can be met: one cycle of the tight example of section 7. *)
From Replicheck Require Import algorithms.Arithmetic.
From Replicheck Require Theorems.

Theorem instance_example : Theorems.instance_example.
Proof.
  set (first := Copy 0 0 (11 / 10)). set (second := Copy 1 1 (21 / 10)).
  exists [Req 1 1 false; Req (11 / 10) 0 false; Req (21 / 10) 1 false],
    (Schedule (11 / 10) [second]).
  split; [easy|]. split; [simpl; lra|]. split; [|split; [|split; [|split]]].
  - simpl. unfold truth. simpl. tests; (lra || easy).
  - intros r [<-|[<-|[<-|[<-|[]]]]]; simpl; lia.
  - intros c [<-|[<-|[]]]; simpl; lra.
  - intros r [<-|[<-|[<-|[]]]]; [exists second|exists first|exists second];
      unfold alive; simpl; repeat split; auto; lra.
  - intros r t I T. assert (time r <= 21 / 10) by (destruct I as [<-|[<-|[<-|[]]]]; simpl; lra).
    destruct (leb_spec t 1); [exists first|exists second]; unfold alive; simpl; split; auto; lra.
Qed.
