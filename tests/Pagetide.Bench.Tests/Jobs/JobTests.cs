using Pagetide.Bench.Jobs;
using Pagetide.Bench.Mpi;

namespace Pagetide.Bench.Tests.Jobs;

public class JobTests
{
    [Fact]
    public async Task No_thread_passes_the_barrier_alone_and_all_hear_the_same_phase()
    {
        const int Threads = 3, Steps = 20;
        var barrier = new SpinBarrier(Threads);
        int arrivals = 0;
        List<int> arrivalsAtRelease = [];
        Phase Decide()
        {
            arrivalsAtRelease.Add(arrivals);
            return arrivalsAtRelease.Count < Steps ? Phase.Measuring : Phase.Done;
        }

        void Step()
        {
            do
            {
                Interlocked.Increment(ref arrivals);
            }
            while (barrier.SignalAndWait(Decide) is Phase.Measuring);
        }

        await Task.WhenAll(
            Enumerable.Range(0, Threads).Select(_ => Task.Factory.StartNew(Step, TaskCreationOptions.LongRunning)));

        Assert.Equal(Enumerable.Range(1, Steps).Select(step => step * Threads), arrivalsAtRelease);
    }

    [Theory]
    [InlineData("", null, null)]
    [InlineData("SLURM_NTASKS=8 SLURM_PROCID=0", null, null)]
    [InlineData("SLURM_STEP_NUM_TASKS=1", null, null)]
    [InlineData("SLURM_STEP_NUM_TASKS=8", 8, "libmpi.so.40")]
    [InlineData("SLURM_STEP_NUM_TASKS=2 PMI_SIZE=8", 8, "libmpich.so.12")]
    [InlineData("SLURM_STEP_NUM_TASKS=2 OMPI_COMM_WORLD_SIZE=4", 4, "libmpi.so.40")]
    public void The_launcher_is_detected_from_its_environment(string environment, int? size, string? library)
    {
        var variables =
            environment.Split(' ').Select(pair => pair.Split('=')).ToDictionary(pair => pair[0], pair => pair[^1]);
        var launch = Launch.Detect(variables.GetValueOrDefault);

        Assert.Equal((size, library), (launch?.Size, launch?.Libraries[0]));
    }
}
