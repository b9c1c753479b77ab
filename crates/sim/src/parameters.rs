//! Every constant that alters the physics, and how closely a step is solved.

use std::ops::RangeInclusive;

use palpa_model::Model;

use crate::io::Fitting;

#[derive(Clone, Debug)]
pub struct Parameters {
    /// Drag on the absolute velocity of a held body. It stands for the organs round it.
    pub surroundings_drag_per_s: f64,

    /// The most that the coupling between hand and tool passes on.
    pub tool_force_cap_n: f64,
    /// That coupling's stiffness, unless the cap needs more within the lead.
    pub tool_coupling_n_m: f64,
    /// A tool in contact goes no further in a tick, so all that it can reach is known beforehand.
    pub tool_lead_m: f64,
    /// A tool resists turning as if the coupling acted at least this far from its tip.
    pub tool_handle_m: f64,
    /// Coulomb's, of wet tissue on steel.
    pub tool_friction: f64,
    /// Tissue that is inside a tool, as when jaws open, is pushed out by so much in a tick.
    /// Touches that face each other would else wedge it apart with any force.
    pub recovery_m: f64,
    /// Jaws take the vertices within so many radii of the touch, but so many at least and at most.
    pub grip_radii: f64,
    pub grip_vertices: RangeInclusive<usize>,

    /// So much of a shaft is in its port's sleeve, and touches nothing.
    pub sleeve_m: f64,
    /// The most that a shaft rolls in a tick.
    pub roll_lead_rad: f64,
    /// Jaws that open by degrees meet the tissue at this share of their opening, and squeeze it so
    /// hard when they are shut. That is the peak that was measured in resections of pig liver.
    pub jaws_meet_opening: f64,
    pub grip_force_n: f64,
    /// Of a grasper's toothed jaws, and of a dissector's. They are illustrative.
    pub jaw_frictions: [f64; 2],
    /// Such jaws take what is this near their tip, for so long after they meet.
    pub jaw_reach_m: f64,
    pub jaw_closing_s: f64,
    /// Tissue that has slid so far is out of them.
    pub jaw_bite_m: f64,

    /// A touch gives way by this share of its own compliance. Touches that lie close would else
    /// share a load in any way at all.
    pub touch_slack: f64,
    /// But by no more than this under its last force. What it gave beyond `recovery_m` would count
    /// as tissue that is inside the tool, tick after tick, and a hard press would sink through.
    pub touch_give_m: f64,
    /// And a tie by this, so that two on one node share the load.
    pub tie_slack: f64,
    /// The interior of a cell does not give way at its corners. So even a static pull has this
    /// share of a node's own compliance, but only for the change of its force in a step.
    pub interior_pull_slack: f64,

    /// A spring pulls no harder, so that a wild target cannot tear the tissue up.
    pub spring_force_cap_n: f64,
    /// It holds so many nodes, which is about one element all round its point. On one node it
    /// would only draw out a spike.
    pub spring_nodes: usize,
    /// For each step. It is so soft that those nodes turn with the tissue.
    pub spring_turning_compliance_rad_nm: f64,

    /// The work that a scalpel does for each square metre that it cuts. It is that of liver.
    pub toughness_j_m2: f64,
    /// A wound's face tears where it is drawn out by so many times its length. Only a thread is.
    pub tearing_strain: f64,
    /// Scissors' blades are so many of their shaft's radii long, open by this angle each, and close
    /// in this time.
    pub scissor_blade_radii: f64,
    pub scissor_opening_rad: f64,
    pub scissor_closing_s: f64,
    /// A hook in a port burns so far past its shaft.
    pub hook_m: f64,
    /// A cut model takes over no sooner than this. Where no clock says when, it takes over so much
    /// later for each of its tets.
    pub cut_delay_s: f64,
    pub cut_delay_per_tet_s: f64,
    /// A piece that is cut free falls so, in a scene that has no gravity.
    pub loose_gravity_m_s2: f64,
    /// In a scene that has no floor, it lands on a tray this share of the body's height below it.
    pub tray_drop: f64,

    /// The floor is as stiff as a layer of the tissue that is this share of a cell thick,
    pub floor_layer_cells: f64,
    /// but lets a cube of the body's volume sink so far under its weight. A step could not resolve
    /// less, and a stiff body would chatter.
    pub floor_least_sinking_m: f64,
    pub floor_friction: f64,

    /// Tissue meets tissue at samples of its surface that are so many elements apart.
    pub sample_spacing_elements: f64,
    /// A sample or a tether gives as a layer of its tissue that is this share of a cell thick. That
    /// stands for the dent that the cell cannot show.
    pub contact_layer_cells: f64,
    /// Two rough surfaces meet by degrees, over so many elements. A kink would cost a step many iterations.
    pub contact_onset_elements: f64,
    /// The layer is twice as stiff once it has given so many elements, so that nothing passes through.
    pub contact_doubling_elements: f64,
    /// Near a tool, no vertex sinks in much further than so many elements.
    pub contact_stop_elements: f64,
    /// Only so many are stopped, the deepest first. Among many wounds, all would take seconds.
    pub contact_stops: usize,
    pub tissue_friction: f64,

    /// An adhesion is loose tissue, which is twice as stiff once it is drawn out by so many elements.
    pub adhesion_doubling_elements: f64,
    /// A strand is a thin-walled tube, with this share of a solid rod's stiffness in bending and under a push.
    pub strand_limpness: f64,

    /// Of each span of a thread, with the tissue right under it. A thread bends over this length.
    pub thread_n_m: f64,
    pub thread_bend_m: f64,
    /// Coulomb's, round a thread's bends, and what drags on it in each metre of its track. Both are illustrative.
    pub thread_friction: f64,
    pub thread_drag_n_m: f64,
    /// A bite with so long a track tears out under this force, which was measured in bowel. A shorter
    /// one holds less, in proportion.
    pub full_bite_m: f64,
    pub pull_out_n: f64,

    /// The fine nodes and quadratic edges under a tool. With the usual number of edges, that is
    /// about six elements' radius on a flat surface.
    pub patch_points: usize,
    /// Under jaws, which strain the tissue much further out than a touch does.
    pub patch_points_in_jaws: usize,
    /// A patch has no inertia of its own, so it takes only one of so many parts of a body.
    pub patch_body_parts: usize,
    /// The edges nearest to a tool that are quadratic: so many, or so many for each touch.
    pub patch_edges: usize,
    pub patch_edges_per_touch: usize,
    /// What resists the variation of strain within a quadratic tet, over its shear modulus. At one,
    /// a neo-Hookean solid's distortion is integrated exactly.
    pub variation_stiffness: f64,
    /// That grows by up to this share with the strain. A tet with only one pressure
    /// would else fold under a deep press, where the continuum does not.
    pub variation_growth: f64,
    /// Beyond this norm of the strain, any tet in a patch stiffens, by so many shear moduli. Both
    /// laws would else let a tool draw out the surface without end, and pass between its nodes.
    /// The first is for corotational tissue. The second is for neo-Hookean, which is meant to go far.
    pub locking_strains: [f64; 2],
    pub locking_stiffness: f64,
    /// And below this share of its volume it resists crushing, with so many at none.
    pub crushed_volume: f64,
    pub crushing_stiffness: f64,
    /// A sliding tool gets a new patch after so many elements.
    pub patch_stride_elements: f64,
    /// Another thread has this long to make it.
    pub patch_delay_s: f64,
    /// A new patch starts with at most so many times the energy of the cells and of the patches
    /// that it replaces. A dent that would hold more is flattened.
    pub patch_takeover_growth: f64,
    /// One patch is the whole fine mesh, with its mass, and the coarse model is not used.
    pub is_fine: bool,

    /// A step may gain so much energy that no work accounts for, and this share of all that is
    /// stored and moved. Both are the rounding of a step that is solved only to a tolerance.
    pub energy_allowance_j: f64,
    pub energy_allowance_share: f64,
}

impl Parameters {
    pub fn of(model: &Model) -> Self {
        Self {
            surroundings_drag_per_s: 5.0,
            tool_force_cap_n: model.settings.tool_force_cap_n,
            tool_coupling_n_m: 1000.0,
            tool_lead_m: 0.005,
            tool_handle_m: 0.05,
            tool_friction: 0.1,
            recovery_m: 0.0005,
            grip_radii: 1.5,
            grip_vertices: 3..=64,
            sleeve_m: 0.035,
            roll_lead_rad: 0.1,
            jaws_meet_opening: Fitting::SHUT_OPENING,
            grip_force_n: 3.4,
            jaw_frictions: [0.6, 0.35],
            jaw_reach_m: 0.003,
            jaw_closing_s: 0.2,
            jaw_bite_m: 0.008,
            touch_slack: 0.05,
            touch_give_m: 0.0003,
            tie_slack: 1e-5,
            interior_pull_slack: 0.2,
            spring_force_cap_n: 10.0,
            spring_nodes: 10,
            spring_turning_compliance_rad_nm: 1e4,
            toughness_j_m2: 200.0,
            tearing_strain: 3.0,
            scissor_blade_radii: 7.0,
            scissor_opening_rad: 30_f64.to_radians(),
            scissor_closing_s: 0.1,
            hook_m: 0.007,
            cut_delay_s: 0.05,
            cut_delay_per_tet_s: 7e-7,
            loose_gravity_m_s2: 9.81,
            tray_drop: 0.15,
            floor_layer_cells: 0.15,
            floor_least_sinking_m: 2e-4,
            floor_friction: 0.5,
            sample_spacing_elements: 2.5,
            contact_layer_cells: 0.25,
            contact_onset_elements: 0.1,
            contact_doubling_elements: 0.5,
            contact_stop_elements: 0.15,
            contact_stops: 64,
            tissue_friction: model.settings.friction,
            adhesion_doubling_elements: 1.0,
            strand_limpness: 0.02,
            thread_n_m: 1000.0,
            thread_bend_m: 0.0015,
            thread_friction: 0.15,
            thread_drag_n_m: 8.0,
            full_bite_m: 0.01,
            pull_out_n: 4.6,
            patch_points: 960,
            patch_points_in_jaws: 1600,
            patch_body_parts: 4,
            patch_edges: 400,
            patch_edges_per_touch: 12,
            variation_stiffness: 2.0,
            variation_growth: 6.0,
            locking_strains: [1.0, 2.5],
            locking_stiffness: 2.0,
            crushed_volume: 0.7,
            crushing_stiffness: 3.0,
            patch_stride_elements: 2.0,
            patch_delay_s: 0.05,
            patch_takeover_growth: 1.5,
            is_fine: false,
            energy_allowance_j: 2e-5,
            energy_allowance_share: 0.05,
        }
    }

    /// Of the coupling between hand and tool.
    pub fn tool_stiffness_n_m(&self) -> f64 {
        self.tool_coupling_n_m.max(self.tool_force_cap_n / self.tool_lead_m)
    }
}

/// How closely each step is solved.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    /// Of the moments: a correction under this ends the solve, or one under this share of them.
    pub tolerance_m: f64,
    pub relative_tolerance: f64,
    pub max_gradients: usize,
    /// Whether a first correction may go unchecked while second ones have been small.
    pub trusts_first_step: bool,
    /// So many of the last step's secants correct the preconditioner.
    pub recalled_secants: usize,
    /// Whether to start from where the last step's forces would lead.
    pub predicts: bool,
    /// Of a patch: the same tolerance, or this share of its first correction in the step.
    pub patch_tolerance_m: f64,
    pub patch_reduction: f64,
    pub patch_gradients: usize,
    pub contact_sweeps: usize,
    /// While tissue moves, a shape is drawn again only once it has moved some vertex so far.
    pub surface_slack_m: f32,
}

impl Effort {
    pub const LIVE: Self = Self {
        tolerance_m: 2e-5,
        relative_tolerance: 0.0,
        max_gradients: 16,
        trusts_first_step: true,
        recalled_secants: 12,
        predicts: true,
        patch_tolerance_m: 4e-5,
        patch_reduction: 0.3,
        patch_gradients: 40,
        contact_sweeps: 30,
        surface_slack_m: 1.2e-5,
    };
    /// With no damping, every step's error stays.
    pub const UNDAMPED: Self = Self {
        tolerance_m: 1e-6,
        max_gradients: 40,
        trusts_first_step: false,
        recalled_secants: 0,
        ..Self::LIVE
    };
    /// For a step that has gained energy from nowhere.
    pub const CAREFUL: Self = Self {
        tolerance_m: 5e-6,
        max_gradients: 60,
        predicts: false,
        patch_tolerance_m: 1e-5,
        patch_gradients: 200,
        contact_sweeps: 60,
        ..Self::UNDAMPED
    };
    pub const CONVERGED: Self = Self {
        tolerance_m: 2e-8,
        max_gradients: 200,
        patch_tolerance_m: 1e-7,
        patch_reduction: 0.01,
        patch_gradients: 600,
        contact_sweeps: 2000,
        surface_slack_m: 0.0,
        ..Self::UNDAMPED
    };
}
