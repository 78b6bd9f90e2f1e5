# conda env create -f environment.yml, from the top of the checkout.
name: glsg
channels: [conda-forge]
dependencies:
  - python>=3.10
  - openmpi
  - mpi4py>=4.0
  - mpi4py-fft>=2.0.6
  - h5py>=3.12=mpi_openmpi_*
  - cf_xarray
  - cfgrib
  - cftime
  - h5netcdf
  - hdf5plugin
  - netcdf4
  - pint>=0.24.4
  - zarr
  - matplotlib-base>=3.10
  - numba
  - numpy>=2.0
  - psutil
  - pyproj
  - scipy
  - tqdm
  - xarray
  - pip
  - pip: ["."]
