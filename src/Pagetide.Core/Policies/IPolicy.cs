namespace Pagetide.Core.Policies;

internal interface IPolicy
{
    /// <summary>Sets each pool's <see cref="Pool.Decision"/>, and says when to look again.</summary>
    TimeSpan Decide(Sample sample, List<Pool> pools, Flow machine, Settings settings);
}
